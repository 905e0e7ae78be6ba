"""Fault injection into lockstepped MC68000s, and the RAMS figures that follow."""
