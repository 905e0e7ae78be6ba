"""Faults, fault spaces, engines, campaigns and stored results."""
