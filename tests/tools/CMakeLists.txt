ansatz_test(report ansatz::ansatz
  kan_figures_test.cpp
  report_test.cpp
)

ansatz_test(program ansatz::trainers export_test.cpp import_test.cpp program_test.cpp sweep_test.cpp)
target_include_directories(test-program SYSTEM PRIVATE "${ANSATZ_ZIP_INCLUDE_DIR}")
add_dependencies(test-program ansatz)
target_compile_definitions(test-program PRIVATE
  ANSATZ_PROGRAM="$<TARGET_FILE:ansatz>" ANSATZ_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

ansatz_test(library ansatz::ansatz library_test.cpp)
target_compile_definitions(test-library PRIVATE ANSATZ_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
