"""Failure rates from a bill of materials, by MIL-HDBK-217F Notice 2."""
