"""The built-in architectures as Markov models, and the parts that give their rates."""
