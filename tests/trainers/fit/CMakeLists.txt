ansatz_test(fit-data ansatz::trainers encoding_test.cpp read_data_test.cpp)
