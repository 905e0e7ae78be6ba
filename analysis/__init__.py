"""Statistics and dependability models. Takes tables and numbers, and imports no emulator."""
