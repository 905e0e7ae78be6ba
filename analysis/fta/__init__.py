"""Static and dynamic fault trees: read, check, reduce, solve, draw."""
