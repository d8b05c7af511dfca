# Tests that use the program and the package from outside.
add_executable(list-keys)
ansatz_sources(list-keys list_keys.cpp)
ansatz_compile_options(list-keys)
target_link_libraries(list-keys PRIVATE ansatz::ansatz)

foreach(name certify driver keys layout manual ranks resolutions setup survival)
  add_test(NAME ${name} COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/run.sh" test_${name})
  set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "OK \\(skipped" ENVIRONMENT
    "CXX=${CMAKE_CXX_COMPILER};ANSATZ_PROGRAM=$<TARGET_FILE:ansatz>;ANSATZ_LIST_KEYS=$<TARGET_FILE:list-keys>;ANSATZ_MPIEXEC=$<TARGET_PROPERTY:ansatz,ANSATZ_MPIEXEC>")
endforeach()
if(ANSATZ_INSTALL)
  add_test(NAME package COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/package.sh"
    "${PROJECT_SOURCE_DIR}" "${PROJECT_BINARY_DIR}" "${CMAKE_CXX_COMPILER}")
endif()
