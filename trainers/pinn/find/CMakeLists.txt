ansatz_sources(ansatz_trainers GLUE UNIT find
  answer.cpp
  continuation.cpp
  eigenpair.cpp
  first_guess.cpp
  march.cpp
  smoothing.cpp
  windows.cpp
)
