ansatz_sources(ansatz_tools
  pinn.cpp
  pinn_figures.cpp
)
