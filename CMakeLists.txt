cmake_minimum_required(VERSION 3.25)
project(ansatz VERSION 0.1.0 DESCRIPTION "Functions to many digits" LANGUAGES CXX)

option(ANSATZ_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(ANSATZ_BENCHMARKS "Build ansatz-bench" ${PROJECT_IS_TOP_LEVEL})
option(ANSATZ_WARNINGS_AS_ERRORS "Stop at a compiler warning" OFF)

include(cmake/Toolchain.cmake)
include(cmake/Dependencies.cmake)
include(cmake/LibTorch.cmake)
include(cmake/Targets.cmake)

add_subdirectory(core)
add_subdirectory(data)
add_subdirectory(models)
add_subdirectory(trainers)
add_subdirectory(tools)

if(ANSATZ_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
