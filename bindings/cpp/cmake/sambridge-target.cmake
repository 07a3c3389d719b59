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
    find_library(SAMBRIDGE_ADEVS_LIBRARY adevs HINTS "${SAMBRIDGE_ADEVS_DIR}"
      PATH_SUFFIXES lib lib64 "lib/${CMAKE_LIBRARY_ARCHITECTURE}" src build/src)
    if(NOT SAMBRIDGE_ADEVS_LIBRARY)
      message(FATAL_ERROR "adevs 3.4 needs its library, which is not in ${SAMBRIDGE_ADEVS_DIR}. "
        "Build it, or set SAMBRIDGE_ADEVS_LIBRARY to its path.")
    endif()
    target_link_libraries(sambridge::sambridge INTERFACE "${SAMBRIDGE_ADEVS_LIBRARY}")
  elseif(EXISTS "${sambridge_adevs_include}/adevs.h")
    set(SAMBRIDGE_ADEVS_PINS OFF CACHE INTERNAL "")
  else()
    message(FATAL_ERROR "SAMBRIDGE_ADEVS_DIR is ${SAMBRIDGE_ADEVS_DIR}, which holds neither "
      "include/adevs.h nor include/adevs/graph.h.")
  endif()
  target_include_directories(sambridge::sambridge SYSTEM INTERFACE "${sambridge_adevs_include}")
endif()
