add_executable(demo_station host.cpp)
target_link_libraries(demo_station PRIVATE sambridge::sambridge)
