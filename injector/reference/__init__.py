"""The reference engine: plain Python in which every lane runs every cycle. It judges the fast one."""
