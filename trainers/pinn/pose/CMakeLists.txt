ansatz_sources(ansatz_trainers GLUE
  ansatz.cpp
  balance.cpp
  chart.cpp
  defaults.cpp
  far_field.cpp
  field_builder.cpp
  interfaces.cpp
  mode_basis.cpp
  nonlocal.cpp
  nonlocal_rule.cpp
  observations.cpp
  sampling.cpp
  spline_calls.cpp
  stability_problem.cpp
  tabulated.cpp
  terms.cpp
)
