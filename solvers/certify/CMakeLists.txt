ansatz_sources(ansatz_solvers
  certify.cpp
  decimal.cpp
  SEPARATE
  enclosure.cpp
)
