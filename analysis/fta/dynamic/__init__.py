"""From the dynamic part of a tree to a Markov chain."""
