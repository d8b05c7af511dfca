ansatz_test(files ansatz::core files_test.cpp json_test.cpp)
