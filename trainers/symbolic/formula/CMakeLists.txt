ansatz_sources(ansatz_trainers GLUE
  budget.cpp
  experiment.cpp
  judge.cpp
  kan_starts.cpp
  samples.cpp
  search.cpp
  structure.cpp
  surrogate.cpp
)
