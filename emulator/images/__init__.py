"""Firmware files: telling their formats apart, reading each, and programming the memory."""
