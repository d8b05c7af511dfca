ansatz_sources(ansatz_tools
  fit.cpp
  fit_figures.cpp
  formula.cpp
  import.cpp
  relations.cpp
)
