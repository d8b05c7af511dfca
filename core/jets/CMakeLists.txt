ansatz_sources(ansatz_core UNIT core
  jet_basis.cpp
  jet_program.cpp
  SEPARATE
  fused_program.cpp
)
