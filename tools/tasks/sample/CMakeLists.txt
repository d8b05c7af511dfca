ansatz_sources(ansatz_tools
  sample.cpp
  sample_experiment.cpp
  sample_report.cpp
)
