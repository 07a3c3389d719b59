add_executable(track_ship ship.cpp)
target_link_libraries(track_ship PRIVATE sambridge::sambridge)
