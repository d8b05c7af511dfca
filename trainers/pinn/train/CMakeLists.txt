ansatz_sources(ansatz_trainers GLUE UNIT training
  collocation.cpp
  experiment.cpp
  hidden_jumps.cpp
  power_law.cpp
  TORCH
  correction.cpp
  solve.cpp
  warm_start.cpp
)
