ansatz_sources(ansatz_trainers GLUE
  equations.cpp
  formulas.cpp
  spec.cpp
  TORCH
  assessment.cpp
  drawn_samples.cpp
  experiment.cpp
  kano_formulas.cpp
  loss.cpp
  model.cpp
  network.cpp
  program.cpp
  read_data.cpp
  interpolator.cpp
  solve.cpp
)
