ansatz_library(tools)
target_link_libraries(ansatz_tools PUBLIC ansatz::trainers)
set_source_files_properties(main.cpp commands/doctor.cpp commands/run.cpp PROPERTIES COMPILE_DEFINITIONS
  "ANSATZ_VERSION=\"${PROJECT_VERSION}\";ANSATZ_COMPILER=\"${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}\"")
ansatz_sources(ansatz_tools
  commands/check.cpp
  commands/doctor.cpp
  commands/export.cpp
  commands/fit.cpp
  commands/import.cpp
  commands/predict.cpp
  commands/run.cpp
  progress_display.cpp
  run_folder.cpp
  stored_model.cpp
  sweep.cpp
  sweep_comparison.cpp
  task.cpp
  tasks/fit.cpp
  tasks/fit_figures.cpp
  tasks/formula.cpp
  tasks/import.cpp
  tasks/kan_figures.cpp
  tasks/pinn.cpp
  tasks/pinn_figures.cpp
  tasks/profile_report.cpp
  tasks/relations.cpp
  tasks/spline_report.cpp
  tasks/training_report.cpp
)
add_subdirectory(report)

add_executable(ansatz main.cpp)
ansatz_compile_options(ansatz)
target_link_libraries(ansatz PRIVATE ansatz::tools CLI11::CLI11)

if(ANSATZ_BENCHMARKS)
  add_subdirectory(bench)
endif()
