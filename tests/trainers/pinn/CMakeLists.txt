ansatz_test(pinn ansatz::trainers
  ansatz_test.cpp
  finish_test.cpp
  inverse_test.cpp
  language_test.cpp
  march_test.cpp
  mesh_test.cpp
  nonlocal_rule_test.cpp
  profile_test.cpp
  solving_test.cpp
  starts_test.cpp
  training_test.cpp
  walls_test.cpp
  TORCH
  back_ends_test.cpp
  jacobian_test.cpp
  spline_network_test.cpp
)
