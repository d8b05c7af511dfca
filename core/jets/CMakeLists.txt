ansatz_sources(ansatz_core
  fused_program.cpp
  jet_basis.cpp
  jet_program.cpp
)
