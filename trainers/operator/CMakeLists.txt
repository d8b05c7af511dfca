ansatz_sources(ansatz_trainers GLUE UNIT pose
  formulas.cpp
  spec.cpp
)
ansatz_sources(ansatz_trainers GLUE
  TORCH
  assessment.cpp
  drawn_samples.cpp
  experiment.cpp
  interpolator.cpp
  kano_formulas.cpp
  loss.cpp
  model.cpp
  network.cpp
  program.cpp
  read_data.cpp
  solve.cpp
  term_values.cpp
)
