"""Thin commands, and the study and report that join the parts."""
