"""Reliability block diagrams: read, reduce, solve and draw."""
