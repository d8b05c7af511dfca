ansatz_test(relations ansatz::trainers search_test.cpp)
