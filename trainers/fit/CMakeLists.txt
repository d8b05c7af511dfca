ansatz_sources(ansatz_trainers
)
