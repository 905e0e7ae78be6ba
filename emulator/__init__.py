"""Cores, bus, devices, boards, checkers and the three architectures."""
