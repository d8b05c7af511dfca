ansatz_test(data ansatz::data
  dataset_test.cpp
  image_test.cpp
  npy_test.cpp
  points_test.cpp
  region_test.cpp
  table_test.cpp
  tensor_file_test.cpp
  torch_file_test.cpp
)
target_include_directories(test-data SYSTEM PRIVATE "${ANSATZ_STB_INCLUDE_DIR}" "${ANSATZ_ZIP_INCLUDE_DIR}")
