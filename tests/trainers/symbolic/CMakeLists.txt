ansatz_test(formula-search ansatz::trainers formula_search_test.cpp structure_test.cpp)
ansatz_test(relations ansatz::trainers relation_search_test.cpp)
