ansatz_test(formula-search ansatz::trainers
  budget_test.cpp
  formula_search_test.cpp
  hall_of_fame_test.cpp
  local_search_test.cpp
  structure_test.cpp
)
ansatz_test(relations ansatz::trainers relation_search_test.cpp)
