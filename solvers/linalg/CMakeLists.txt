ansatz_sources(ansatz_solvers
  dissection.cpp
  elimination.cpp
  frontal.cpp
  householder.cpp
  lu.cpp
  matrix.cpp
  spectrum.cpp
)
# A unit of its own, so that editing the others stays quick.
ansatz_sources(ansatz_solvers UNIT decompositions decompositions.cpp)
