ansatz_test(data ansatz::data table_test.cpp tensor_file_test.cpp)
