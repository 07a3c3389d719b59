# The processor is written once for each generation of adevs. Its wrapping is the same for both.
if(SAMBRIDGE_ADEVS_PINS)
  set(generation pins)
else()
  set(generation bags)
endif()

add_executable(efp_processor host.cpp)
target_include_directories(efp_processor PRIVATE ${generation})
target_link_libraries(efp_processor PRIVATE sambridge::sambridge)

add_executable(efp_figure5 ${generation}/figure5.cpp)
target_link_libraries(efp_figure5 PRIVATE sambridge::sambridge)
