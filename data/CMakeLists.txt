ansatz_library(data)
target_link_libraries(ansatz_data PUBLIC ansatz::core PRIVATE FastFloat::fast_float)
ansatz_sources(ansatz_data
  checksum.cpp
  csv.cpp
  domain.cpp
  numerals.cpp
  points.cpp
  records.cpp
  table.cpp
  table_layout.cpp
  tensor_file.cpp
)
