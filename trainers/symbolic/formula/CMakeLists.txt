ansatz_sources(ansatz_trainers GLUE
  budget.cpp
  experiment.cpp
  hall_of_fame.cpp
  kan_starts.cpp
  samples.cpp
  search.cpp
  structure.cpp
  surrogate.cpp
)
