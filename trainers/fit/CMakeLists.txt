ansatz_sources(ansatz_trainers GLUE
  assessment.cpp
  encoding.cpp
  experiment.cpp
  model_choice.cpp
  model_formulas.cpp
  penalty.cpp
  polished_model.cpp
  portable.cpp
  pykan.cpp
  read_data.cpp
  search.cpp
  synthetic_data.cpp
)
ansatz_sources(ansatz_trainers UNIT optim
  TORCH
  fused_misfit.cpp
  model.cpp
  objective.cpp
  tensor_misfit.cpp
  trial.cpp
)
