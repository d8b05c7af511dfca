ansatz_sources(ansatz_trainers UNIT splines
  damped_solver.cpp
  mesh_solution.cpp
  mesh_system.cpp
  newton.cpp
  row_weights.cpp
  weakest_mode.cpp
)
ansatz_sources(ansatz_trainers GLUE UNIT finish
  adaptation.cpp
  data_fit.cpp
  diagnosis.cpp
  error_estimate.cpp
  journal.cpp
  knots.cpp
  mesh_problem.cpp
  mesh_solver.cpp
  spline_fields.cpp
  posed_problem.cpp
  time_axis.cpp
  walls.cpp
)
