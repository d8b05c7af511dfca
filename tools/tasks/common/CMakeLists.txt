ansatz_sources(ansatz_tools GLUE UNIT training
  formula_reader.cpp
  kan_figures.cpp
  profile_report.cpp
  run_context.cpp
  spline_report.cpp
  training_report.cpp
)
