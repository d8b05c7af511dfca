ansatz_sources(ansatz_solvers
  certify.cpp
  SEPARATE
  enclosure.cpp
)
