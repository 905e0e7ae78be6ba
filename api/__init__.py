"""Fault injection into lockstepped MC68000s, and the RAMS figures that follow.

Each command is the function of its name. What `dir(busvote)` lists and `busvote.device` are public;
every other module is private.
"""

import lazy_loader

# The names stand in __init__.pyi. Each is loaded when first used, so that importing busvote is instant.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
