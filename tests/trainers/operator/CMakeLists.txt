ansatz_test(operator ansatz::ansatz TORCH layers_test.cpp training_test.cpp)
