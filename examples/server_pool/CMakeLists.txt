# It takes adevs from the SDK, and nothing else.
add_executable(server_pool_alone alone.cpp)
target_link_libraries(server_pool_alone PRIVATE sambridge::sambridge)
