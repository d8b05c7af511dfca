find_package(GTest REQUIRED)

# Optimising a test takes longer than running it.
ansatz_precompile(test HEADERS ${ansatz_standard_library} <nlohmann/json.hpp> <gmock/gmock.h> OPTIONS -O0
  LIBRARIES GTest::gmock IDENTITY "${fmt_VERSION} ${nlohmann_json_VERSION} ${GTest_VERSION}")

# One program, and one CTest entry, for a group of tests: loading LibTorch once per case would cost more than the cases.
# The sources are as for ansatz_sources. Those after EIGEN are optimised, since their copies of Eigen's functions may
# replace the library's own.
function(ansatz_test name library)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "EIGEN;TORCH;SEPARATE")
  add_executable(test-${name})
  ansatz_compile_options(test-${name})
  ansatz_add_to_unit(test-${name} cases test "" ${arg_UNPARSED_ARGUMENTS})
  ansatz_sources(test-${name} ${arg_EIGEN})
  ansatz_sources(test-${name} GLUE TORCH ${arg_TORCH})
  if(arg_SEPARATE)
    target_sources(test-${name} PRIVATE ${arg_SEPARATE})
    set_source_files_properties(${arg_SEPARATE} PROPERTIES COMPILE_OPTIONS -O0)
  endif()
  target_include_directories(test-${name} PRIVATE "${PROJECT_SOURCE_DIR}/tests")
  target_link_libraries(test-${name} PRIVATE ${library} GTest::gmock GTest::gtest_main)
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
