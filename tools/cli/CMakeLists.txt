add_executable(ansatz)
ansatz_compile_options(ansatz)
target_link_libraries(ansatz PRIVATE ansatz::ansatz CLI11::CLI11)
target_compile_definitions(ansatz PRIVATE "ANSATZ_COMPILER=\"${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}\"")
ansatz_sources(ansatz GLUE
  doctor.cpp
  interruption.cpp
  job.cpp
  main.cpp
  predict.cpp
  progress_display.cpp
  run.cpp
  SEPARATE
  mpi_communicator.cpp
)

if(ANSATZ_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
endif()
if(ANSATZ_MPI AND MPI_FOUND)
  # Only this file sees MPI's headers.
  set_source_files_properties(mpi_communicator.cpp PROPERTIES
    COMPILE_DEFINITIONS "ANSATZ_MPI;${MPI_CXX_COMPILE_DEFINITIONS}"
    COMPILE_OPTIONS "-isystem$<JOIN:${MPI_CXX_INCLUDE_DIRS},$<SEMICOLON>-isystem>")
  target_link_libraries(ansatz PRIVATE $<LINK_ONLY:MPI::MPI_CXX>)
  set_target_properties(ansatz PROPERTIES ANSATZ_MPIEXEC "${MPIEXEC_EXECUTABLE}")
endif()
