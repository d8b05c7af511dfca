add_executable(ansatz-bench)
ansatz_compile_options(ansatz-bench)
target_link_libraries(ansatz-bench PRIVATE ansatz::ansatz)
ansatz_sources(ansatz-bench
  bench.cpp
  main.cpp
  msfem.cpp
  rescale_heat.cpp
  spline_step.cpp
  TORCH
  fno_epoch.cpp
  kan_layer.cpp
  machine.cpp
  pinn_step.cpp
  ssbroyden_update.cpp
)

find_path(ANSATZ_CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse)
find_library(ANSATZ_CHOLMOD_LIBRARY cholmod)
if(ANSATZ_CHOLMOD_INCLUDE_DIR AND ANSATZ_CHOLMOD_LIBRARY)
  add_executable(ansatz-cholmod bench.cpp cholmod.cpp)
  ansatz_compile_options(ansatz-cholmod)
  target_include_directories(ansatz-cholmod PRIVATE "${PROJECT_BINARY_DIR}/include/tools")
  target_include_directories(ansatz-cholmod SYSTEM PRIVATE "${ANSATZ_CHOLMOD_INCLUDE_DIR}")
  target_link_libraries(ansatz-cholmod PRIVATE ansatz::core "${ANSATZ_CHOLMOD_LIBRARY}")
endif()
