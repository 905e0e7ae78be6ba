"""Board files: their keys, their checks, and the default board."""
