ansatz_test(optim ansatz::trainers
  line_search_test.cpp
  options_test.cpp
  TORCH
  curvature_test.cpp
  least_squares_test.cpp
  minimize_test.cpp
  optimizer_test.cpp
  soap_test.cpp
)
