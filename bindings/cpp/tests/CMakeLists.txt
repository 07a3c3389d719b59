# Everything here runs under AddressSanitizer, whose leak check fails a program as it exits.
add_compile_options(-fsanitize=address -fno-omit-frame-pointer)
add_link_options(-fsanitize=address)
link_libraries(sambridge::sambridge)

add_library(test_network OBJECT network.cpp)
add_executable(test_host host.cpp adevs_pairs.cpp savable.cpp)
add_executable(test_cases check.cpp values.cpp models.cpp adevs_adapter.cpp adevs_proxy.cpp
  adevs_pointers.cpp equivalence.cpp)
target_link_libraries(test_host PRIVATE test_network)
target_link_libraries(test_cases PRIVATE test_network)
target_compile_definitions(test_cases PRIVATE
  TEST_HOST="$<TARGET_FILE:test_host>" TEST_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
