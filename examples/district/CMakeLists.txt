add_executable(district_plant plant.cpp)
target_link_libraries(district_plant PRIVATE sambridge::sambridge)
