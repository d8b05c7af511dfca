ansatz_sources(ansatz_tools GLUE UNIT solving
  sample.cpp
  sample_experiment.cpp
  sample_report.cpp
)
