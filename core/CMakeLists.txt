ansatz_library(core)
target_link_libraries(ansatz_core PUBLIC nlohmann_json::nlohmann_json PRIVATE ansatz_highway FastFloat::fast_float)
ansatz_sources(ansatz_core
  encoding.cpp
  files.cpp
  json.cpp
  json_parse.cpp
  json_print.cpp
  json_syntax.cpp
  memory.cpp
  quadrature.cpp
  random.cpp
  text.cpp
  threads.cpp
)
add_subdirectory(expr)
add_subdirectory(jets)
