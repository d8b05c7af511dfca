ansatz_sources(ansatz_trainers
  guesses.cpp
  moves.cpp
  population.cpp
  refine.cpp
  screen.cpp
)
