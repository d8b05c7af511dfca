ansatz_sources(ansatz_core
  jet_basis.cpp
)
