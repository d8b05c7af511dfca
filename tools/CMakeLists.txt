ansatz_library(tools)
target_link_libraries(ansatz_tools PUBLIC ansatz::trainers ansatz::solvers)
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
  mpi_team.cpp
  progress_display.cpp
  run_folder.cpp
  stored_model.cpp
  sweep.cpp
  sweep_comparison.cpp
  task.cpp
  tasks/cell_field.cpp
  tasks/certify.cpp
  tasks/fit.cpp
  tasks/fit_figures.cpp
  tasks/formula.cpp
  tasks/formula_reader.cpp
  tasks/import.cpp
  tasks/kan_figures.cpp
  tasks/msfem.cpp
  tasks/msfem_experiment.cpp
  tasks/operator.cpp
  tasks/operator_data.cpp
  tasks/pinn.cpp
  tasks/pinn_figures.cpp
  tasks/profile_report.cpp
  tasks/relations.cpp
  tasks/rescale.cpp
  tasks/rescale_report.cpp
  tasks/sample.cpp
  tasks/sample_experiment.cpp
  tasks/sample_report.cpp
  tasks/spline_report.cpp
  tasks/steady_profile.cpp
  tasks/training_report.cpp
  team.cpp
)
add_subdirectory(report)

if(ANSATZ_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
endif()
if(ANSATZ_MPI AND MPI_FOUND)
  # Only this file sees MPI's headers.
  set_source_files_properties(mpi_team.cpp PROPERTIES COMPILE_DEFINITIONS "ANSATZ_MPI;${MPI_CXX_COMPILE_DEFINITIONS}"
    COMPILE_OPTIONS "-isystem$<JOIN:${MPI_CXX_INCLUDE_DIRS},$<SEMICOLON>-isystem>")
  target_link_libraries(ansatz_tools PRIVATE $<LINK_ONLY:MPI::MPI_CXX>)
  set(ANSATZ_MPIEXEC "${MPIEXEC_EXECUTABLE}" PARENT_SCOPE)
endif()

add_executable(ansatz main.cpp)
ansatz_compile_options(ansatz)
target_link_libraries(ansatz PRIVATE ansatz::tools CLI11::CLI11)

if(ANSATZ_BENCHMARKS)
  add_subdirectory(bench)
endif()
