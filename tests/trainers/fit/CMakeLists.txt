ansatz_test(fit-data ansatz::trainers encoding_test.cpp read_data_test.cpp)
ansatz_test(fit ansatz::trainers editing_test.cpp fitting_test.cpp TORCH objective_test.cpp)
