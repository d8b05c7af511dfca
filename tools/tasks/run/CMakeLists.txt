ansatz_sources(ansatz_tools GLUE
  experiment.cpp
  prepare.cpp
  record.cpp
  result.cpp
  run.cpp
  run_folder.cpp
  single_run.cpp
  sweep.cpp
  sweep_comparison.cpp
  sweep_run.cpp
)
