# Tests that use the program and the package from outside.
add_executable(list-keys)
ansatz_sources(list-keys list_keys.cpp)
ansatz_compile_options(list-keys)
target_link_libraries(list-keys PRIVATE ansatz::ansatz)

add_executable(torch-cases)
ansatz_sources(torch-cases GLUE TORCH torch_cases.cpp)
ansatz_compile_options(torch-cases)
target_compile_definitions(torch-cases PRIVATE ANSATZ_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(torch-cases PRIVATE ansatz::trainers)

foreach(name certify driver keys layout manual ranks resolutions setup survival torch)
  add_test(NAME ${name} COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/run.sh" test_${name})
  set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "OK \\(skipped" ENVIRONMENT
    "CXX=${CMAKE_CXX_COMPILER};ANSATZ_PROGRAM=$<TARGET_FILE:ansatz>;ANSATZ_LIST_KEYS=$<TARGET_FILE:list-keys>;ANSATZ_TORCH_CASES=$<TARGET_FILE:torch-cases>;ANSATZ_MPIEXEC=$<TARGET_PROPERTY:ansatz,ANSATZ_MPIEXEC>")
endforeach()
if(ANSATZ_INSTALL)
  add_test(NAME package COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/package.sh"
    "${PROJECT_SOURCE_DIR}" "${PROJECT_BINARY_DIR}" "${CMAKE_CXX_COMPILER}")
endif()
