ansatz_sources(ansatz_trainers GLUE UNIT training
  assessment.cpp
  closed_form.cpp
  dropped_jumps.cpp
  error_checks.cpp
  exact.cpp
  TORCH
  self_test.cpp
  stability.cpp
)
