# The C++ SDK, for `add_subdirectory`. As the top project, it also builds the examples.
cmake_minimum_required(VERSION 3.21)
project(sambridge LANGUAGES CXX)

add_subdirectory(bindings/cpp)
if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}/bin")
# Or our headers would be system headers, in which no warning is ever seen.
set_target_properties(sambridge::sambridge PROPERTIES SYSTEM OFF)
add_compile_options(-Wall -Wextra -Werror)
option(SAMBRIDGE_TESTS "Build the SDK's tests, which need SAMBRIDGE_ADEVS_DIR" OFF)

add_subdirectory(examples/district)
if(SAMBRIDGE_ADEVS_DIR)
  add_subdirectory(examples/efp_adevs)
  # These models are written for the bags of adevs 2.x to 3.3.1.
  if(NOT SAMBRIDGE_ADEVS_PINS)
    add_subdirectory(examples/demo)
    add_subdirectory(examples/server_pool)
    add_subdirectory(examples/track_display)
  endif()
endif()
if(SAMBRIDGE_TESTS)
  add_subdirectory(bindings/cpp/tests)
endif()
