ansatz_library(tools)
target_link_libraries(ansatz_tools PUBLIC ansatz::trainers)
add_subdirectory(report)

if(ANSATZ_BENCHMARKS)
  add_subdirectory(bench)
endif()
