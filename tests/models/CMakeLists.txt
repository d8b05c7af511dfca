ansatz_test(models ansatz::models
  activation_test.cpp
  jet_program_test.cpp
  TORCH
  edit/kan_edits_test.cpp
  jet_check.cpp
  kan_regrid_test.cpp
  kan_test.cpp
  mlp_test.cpp
)
target_link_libraries(test-models PRIVATE ansatz_highway)

ansatz_test(spline ansatz::models
  spline_kernels_test.cpp
  TORCH
  kan_layer_test.cpp
  spline_op_test.cpp
)
target_link_libraries(test-spline PRIVATE ansatz_highway)

ansatz_test(edits ansatz::models
  edit/growth_test.cpp
  edit/pruning_test.cpp
  edit/snapping_test.cpp
)

ansatz_test(algebra ansatz::models
  symbolic/fitter_test.cpp
  symbolic/judge_test.cpp
  symbolic/polish_test.cpp
  symbolic/rewriting_test.cpp
)
