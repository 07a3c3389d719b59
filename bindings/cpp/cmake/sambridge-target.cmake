# Defines sambridge::sambridge from `sambridge_library` and `sambridge_include`, installed or not.
find_package(Threads REQUIRED)

add_library(sambridge::sambridge STATIC IMPORTED GLOBAL)
set_target_properties(sambridge::sambridge PROPERTIES IMPORTED_LOCATION "${sambridge_library}")
target_link_libraries(sambridge::sambridge INTERFACE Threads::Threads ${CMAKE_DL_LIBS} m)
target_include_directories(sambridge::sambridge INTERFACE "${sambridge_include}")
target_compile_features(sambridge::sambridge INTERFACE cxx_std_17)
# Most of a Rust library is never called.
target_link_options(sambridge::sambridge INTERFACE "LINKER:$<IF:$<PLATFORM_ID:Darwin>,-dead_strip,--gc-sections>")

set(SAMBRIDGE_ADEVS_DIR "" CACHE PATH "A source tree or an installation of adevs, 2.x to 3.4")
if(SAMBRIDGE_ADEVS_DIR)
  set(sambridge_adevs_include "${SAMBRIDGE_ADEVS_DIR}/include")
  if(EXISTS "${sambridge_adevs_include}/adevs/graph.h")
    set(SAMBRIDGE_ADEVS_PINS ON CACHE INTERNAL "")
  elseif(EXISTS "${sambridge_adevs_include}/adevs.h")
    set(SAMBRIDGE_ADEVS_PINS OFF CACHE INTERNAL "")
  else()
    message(FATAL_ERROR "SAMBRIDGE_ADEVS_DIR is ${SAMBRIDGE_ADEVS_DIR}, which holds neither "
      "include/adevs.h nor include/adevs/graph.h.")
  endif()
  target_include_directories(sambridge::sambridge SYSTEM INTERFACE "${sambridge_adevs_include}")

  # adevs's library: the one in its folder, or else one that we build from its sources. 3.4 always
  # needs it, and earlier versions for random variables, polynomials and splines.
  set(sambridge_adevs_places HINTS "${SAMBRIDGE_ADEVS_DIR}"
    PATH_SUFFIXES lib lib64 "lib/${CMAKE_LIBRARY_ARCHITECTURE}" src build/src)
  find_library(SAMBRIDGE_ADEVS_LIBRARY adevs ${sambridge_adevs_places} NO_DEFAULT_PATH)
  file(GLOB sambridge_adevs_sources "${SAMBRIDGE_ADEVS_DIR}/src/*.cpp")
  if(SAMBRIDGE_ADEVS_PINS AND NOT sambridge_adevs_sources)
    find_library(SAMBRIDGE_ADEVS_LIBRARY adevs ${sambridge_adevs_places})
  endif()
  if(SAMBRIDGE_ADEVS_LIBRARY)
    target_link_libraries(sambridge::sambridge INTERFACE "${SAMBRIDGE_ADEVS_LIBRARY}")
  elseif(sambridge_adevs_sources)
    add_library(sambridge-adevs STATIC EXCLUDE_FROM_ALL ${sambridge_adevs_sources})
    target_include_directories(sambridge-adevs SYSTEM PRIVATE "${sambridge_adevs_include}")
    # Its warnings are not the user's to mend, and 3.3.1 is not valid C++20.
    target_compile_options(sambridge-adevs PRIVATE -w)
    set_target_properties(sambridge-adevs PROPERTIES CXX_STANDARD 17 POSITION_INDEPENDENT_CODE ON)
    target_link_libraries(sambridge::sambridge INTERFACE sambridge-adevs)
  elseif(SAMBRIDGE_ADEVS_PINS)
    message(FATAL_ERROR "adevs 3.4 needs its library, and ${SAMBRIDGE_ADEVS_DIR} holds neither "
      "that nor src/adevs.cpp. Set SAMBRIDGE_ADEVS_LIBRARY to its path.")
  endif()
endif()
