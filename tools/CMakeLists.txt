ansatz_library(tools)
target_link_libraries(ansatz_tools PUBLIC ansatz::trainers ansatz::solvers)
set_source_files_properties(cli/main.cpp cli/doctor.cpp cli/run.cpp PROPERTIES COMPILE_DEFINITIONS
  "ANSATZ_VERSION=\"${PROJECT_VERSION}\";ANSATZ_COMPILER=\"${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}\"")
add_subdirectory(cli)
add_subdirectory(report)
add_subdirectory(tasks)

if(ANSATZ_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
endif()
if(ANSATZ_MPI AND MPI_FOUND)
  # Only this file sees MPI's headers.
  set_source_files_properties(cli/mpi_communicator.cpp PROPERTIES COMPILE_DEFINITIONS "ANSATZ_MPI;${MPI_CXX_COMPILE_DEFINITIONS}"
    COMPILE_OPTIONS "-isystem$<JOIN:${MPI_CXX_INCLUDE_DIRS},$<SEMICOLON>-isystem>")
  target_link_libraries(ansatz_tools PRIVATE $<LINK_ONLY:MPI::MPI_CXX>)
  set(ANSATZ_MPIEXEC "${MPIEXEC_EXECUTABLE}" PARENT_SCOPE)
endif()

add_executable(ansatz cli/main.cpp)
ansatz_compile_options(ansatz)
target_link_libraries(ansatz PRIVATE ansatz::tools CLI11::CLI11)

if(ANSATZ_BENCHMARKS)
  add_subdirectory(bench)
endif()
