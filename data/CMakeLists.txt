ansatz_library(data)
target_link_libraries(ansatz_data PUBLIC ansatz::core PRIVATE FastFloat::fast_float "${ANSATZ_ZIP_LIBRARY}")
target_include_directories(ansatz_data SYSTEM PRIVATE "${ANSATZ_STB_INCLUDE_DIR}" "${ANSATZ_ZIP_INCLUDE_DIR}")
ansatz_sources(ansatz_data
  checksum.cpp
  csv.cpp
  dataset.cpp
  domain.cpp
  element_type.cpp
  image.cpp
  labels.cpp
  names.cpp
  npy.cpp
  numerals.cpp
  pickle.cpp
  points.cpp
  random_field.cpp
  records.cpp
  sheet.cpp
  table.cpp
  table_layout.cpp
  tabular.cpp
  tensor_file.cpp
  torch_file.cpp
  zip.cpp
)
