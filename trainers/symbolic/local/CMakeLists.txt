ansatz_sources(ansatz_trainers
  guesses.cpp
  moves.cpp
  refine.cpp
  screen.cpp
)
