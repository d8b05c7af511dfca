ansatz_library(core)
target_link_libraries(ansatz_core PUBLIC "$<BUILD_INTERFACE:nlohmann_json::nlohmann_json>"
  PRIVATE "$<BUILD_INTERFACE:ansatz_highway;FastFloat::fast_float>" hwy::hwy)
ansatz_sources(ansatz_core
  base64.cpp
  checksum.cpp
  encoding.cpp
  files.cpp
  least_squares.cpp
  mapped_file.cpp
  memory.cpp
  quadrature.cpp
  random.cpp
  ranks.cpp
  statistics.cpp
  text.cpp
  threads.cpp
  SEPARATE
  product_kernel.cpp
)
add_subdirectory(expr)
add_subdirectory(jets)
add_subdirectory(json)
