ansatz_sources(ansatz_tools GLUE UNIT training
  pinn.cpp
  pinn_figures.cpp
)
