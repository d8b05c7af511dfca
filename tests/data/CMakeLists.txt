ansatz_test(data ansatz::data points_test.cpp table_test.cpp tensor_file_test.cpp)
