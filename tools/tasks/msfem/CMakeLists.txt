ansatz_sources(ansatz_tools
  cell_field.cpp
  msfem.cpp
  msfem_experiment.cpp
)
