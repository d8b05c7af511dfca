ansatz_sources(ansatz_models GLUE UNIT modules
  latex_formula.cpp
  portable.cpp
  statements.cpp
  to_c.cpp
  to_latex.cpp
  to_python.cpp
  torch_classes.cpp
  TORCH
  portable_module.cpp
  to_torch.cpp
)
