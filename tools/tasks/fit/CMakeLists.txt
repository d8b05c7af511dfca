ansatz_sources(ansatz_tools GLUE UNIT training
  fit.cpp
  fit_figures.cpp
  formula.cpp
  import.cpp
  relations.cpp
)
