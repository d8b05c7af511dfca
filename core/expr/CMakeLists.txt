ansatz_sources(ansatz_core GLUE
  builtins.cpp
  calculus.cpp
  complex.cpp
  formal.cpp
  graph.cpp
  op.cpp
  piecewise.cpp
  print.cpp
  scope.cpp
  syntax.cpp
  tape.cpp
  SEPARATE
  tape_kernel.cpp
)
