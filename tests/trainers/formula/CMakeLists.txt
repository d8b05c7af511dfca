ansatz_test(formula-search ansatz::trainers search_test.cpp structure_test.cpp)
