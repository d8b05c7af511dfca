ansatz_sources(ansatz_solvers
  certify.cpp
  enclosure.cpp
)
