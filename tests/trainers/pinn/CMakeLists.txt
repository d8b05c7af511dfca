ansatz_test(pinn ansatz::trainers
  ansatz_test.cpp
  solving_test.cpp
  training_test.cpp
  TORCH
  back_ends_test.cpp
)
