# A project of its own, which needs an installed SDK: see docs/cpp.md.
cmake_minimum_required(VERSION 3.21)
project(models LANGUAGES CXX)

find_package(sambridge 0.1 REQUIRED)
add_executable(models models.cpp)
target_link_libraries(models PRIVATE sambridge::sambridge)
