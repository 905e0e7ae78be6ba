"""The handbook's part stress models, a module for each group of its sections."""
