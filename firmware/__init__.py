"""The firmware that ships: sources, and the images built from them."""
