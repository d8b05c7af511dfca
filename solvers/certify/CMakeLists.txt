ansatz_sources(ansatz_solvers UNIT linalg
  certify.cpp
  decimal.cpp
  SEPARATE
  enclosure.cpp
)
