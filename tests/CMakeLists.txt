find_package(GTest REQUIRED)

# One program, and one CTest entry, for a group of tests: loading LibTorch once per case would cost more than the cases.
function(ansatz_test name library)
  add_executable(test-${name})
  ansatz_compile_options(test-${name})
  ansatz_sources(test-${name} ${ARGN})
  target_include_directories(test-${name} PRIVATE "${PROJECT_SOURCE_DIR}/tests")
  target_link_libraries(test-${name} PRIVATE ${library} GTest::gmock GTest::gtest_main)
  # Optimising a test takes longer than running it. But Clang refuses a header precompiled at another level.
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" TORCH)
  set_source_files_properties(${arg_UNPARSED_ARGUMENTS} PROPERTIES COMPILE_OPTIONS -O0)
  add_test(NAME ${name} COMMAND test-${name})
endfunction()

add_subdirectory(core)
add_subdirectory(cuda)
add_subdirectory(data)
add_subdirectory(fuzz)
add_subdirectory(models)
add_subdirectory(outside)
add_subdirectory(solvers)
add_subdirectory(trainers)
add_subdirectory(tools)
