# Has cargo build the library, and defines and installs the target sambridge::sambridge.
cmake_minimum_required(VERSION 3.21)
get_filename_component(workspace "${CMAKE_CURRENT_SOURCE_DIR}/../.." ABSOLUTE)
file(STRINGS "${workspace}/Cargo.toml" version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(sambridge-cpp VERSION ${version} LANGUAGES CXX)

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

find_program(SAMBRIDGE_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" REQUIRED)
set(SAMBRIDGE_CARGO_PROFILE release CACHE STRING "The profile of the Rust side: release or dev")
set(SAMBRIDGE_CARGO_TARGET_DIR "${CMAKE_CURRENT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")

string(REGEX REPLACE "^dev$" debug profile_folder "${SAMBRIDGE_CARGO_PROFILE}")
set(sambridge_library "${SAMBRIDGE_CARGO_TARGET_DIR}/${profile_folder}/libsambridge_cpp.a")
set(sambridge_include "${CMAKE_CURRENT_SOURCE_DIR}/include")

# The workspace's other tests have this feature, and their build can be used again.
set(sambridge_features "")
if(SAMBRIDGE_TESTS)
  set(sambridge_features --features sambridge/service)
endif()

# Cargo always runs, because only it knows whether the library is out of date.
add_custom_command(OUTPUT always COMMAND "${CMAKE_COMMAND}" -E true COMMENT "")
set_source_files_properties(always PROPERTIES SYMBOLIC ON)
add_custom_command(OUTPUT "${sambridge_library}" DEPENDS always
  COMMAND "${SAMBRIDGE_CARGO}" build --package sambridge-cpp ${sambridge_features}
          --profile "${SAMBRIDGE_CARGO_PROFILE}" --target-dir "${SAMBRIDGE_CARGO_TARGET_DIR}"
  WORKING_DIRECTORY "${workspace}"
  COMMENT "Building the Rust side of sambridge"
  USES_TERMINAL VERBATIM)
add_custom_target(sambridge-cargo ALL DEPENDS "${sambridge_library}")

include(cmake/sambridge-target.cmake)
add_dependencies(sambridge::sambridge sambridge-cargo)

set(package "${CMAKE_INSTALL_LIBDIR}/cmake/sambridge")
configure_package_config_file(cmake/sambridge-config.cmake.in sambridge-config.cmake
  INSTALL_DESTINATION "${package}" PATH_VARS CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR)
write_basic_package_version_file(sambridge-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(DIRECTORY include/sambridge TYPE INCLUDE)
install(FILES "${sambridge_library}" TYPE LIB)
install(FILES cmake/sambridge-target.cmake
  "${CMAKE_CURRENT_BINARY_DIR}/sambridge-config.cmake"
  "${CMAKE_CURRENT_BINARY_DIR}/sambridge-config-version.cmake"
  DESTINATION "${package}")
