ansatz_sources(ansatz_core
  config.cpp
  parse.cpp
  print.cpp
  syntax.cpp
)
