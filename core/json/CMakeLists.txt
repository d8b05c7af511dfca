ansatz_sources(ansatz_core GLUE
  config.cpp
  parse.cpp
  print.cpp
  syntax.cpp
)
