ansatz_sources(ansatz_data GLUE UNIT arrays
  element_type.cpp
  formats.cpp
  npy.cpp
  pickle.cpp
  tensor_file.cpp
  torch_file.cpp
  zip.cpp
)
