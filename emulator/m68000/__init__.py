"""The MC68000. Only this folder knows Unicorn or the instruction set."""
