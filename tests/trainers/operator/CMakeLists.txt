ansatz_test(operator ansatz::tools TORCH layers_test.cpp training_test.cpp)
