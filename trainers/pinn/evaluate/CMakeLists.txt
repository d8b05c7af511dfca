ansatz_sources(ansatz_trainers GLUE UNIT pinn
  faults.cpp
  portable.cpp
  program.cpp
  solution.cpp
)
ansatz_sources(ansatz_trainers
  TORCH
  block_normal.cpp
  fused_evaluator.cpp
  model.cpp
  nonlocal_evaluator.cpp
  objective.cpp
  tensor_evaluator.cpp
)
