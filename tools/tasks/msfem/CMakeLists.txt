ansatz_sources(ansatz_tools GLUE UNIT solving
  cell_field.cpp
  msfem.cpp
  msfem_experiment.cpp
)
