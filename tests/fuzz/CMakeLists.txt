include(../support/Sanitizers.cmake)

# The readers again, instrumented.
set(readers
  core/checksum core/encoding core/files core/json/config core/json/parse core/json/print core/json/syntax core/mapped_file core/memory
  core/random core/text core/expr/builtins core/expr/calculus core/expr/complex core/expr/formal core/expr/graph core/expr/op core/expr/print
  core/expr/scope core/expr/syntax data/array_file data/tables/csv data/arrays/element_type data/tables/names data/arrays/npy
  data/tables/numerals data/arrays/pickle data/tables/records data/tables/text_table data/tables/table_layout data/arrays/tensor_file data/arrays/torch_file data/arrays/zip
  data/geometry/facets data/geometry/gmsh data/geometry/mesh_file)
list(TRANSFORM readers REPLACE ".+" "${PROJECT_SOURCE_DIR}/\\0.cpp")
add_library(sanitized_readers STATIC EXCLUDE_FROM_ALL ${readers})
set_target_properties(sanitized_readers PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_compile_options(sanitized_readers PRIVATE ${sanitizer_ADDRESS} -O0 -g1)
target_compile_definitions(sanitized_readers PUBLIC _GLIBCXX_ASSERTIONS)
target_include_directories(sanitized_readers PUBLIC "${PROJECT_BINARY_DIR}/include/core" "${PROJECT_BINARY_DIR}/include/data")
target_include_directories(sanitized_readers SYSTEM PUBLIC "${ANSATZ_ZIP_INCLUDE_DIR}")
target_link_libraries(sanitized_readers PUBLIC fmt::fmt nlohmann_json::nlohmann_json FastFloat::fast_float "${ANSATZ_ZIP_LIBRARY}")

ansatz_sanitized_test(fuzz ADDRESS sanitized_readers readers_test.cpp)
