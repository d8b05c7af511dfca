ansatz_test(models ansatz::models
  activation_test.cpp
  jet_program_test.cpp
  TORCH
  jet_check.cpp
  mlp_test.cpp
)
target_link_libraries(test-models PRIVATE ansatz_highway)
