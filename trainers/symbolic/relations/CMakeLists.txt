ansatz_sources(ansatz_trainers
  contrast.cpp
  equation.cpp
  experiment.cpp
  held_out.cpp
  relation.cpp
  search.cpp
)
