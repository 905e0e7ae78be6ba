"""Continuous-time Markov chains: the solver, and named models on top of it."""
