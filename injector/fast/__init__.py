"""The fast engine: the machine compiled, with short cuts that change no row."""
