"""From measured coverage and a parts list to a bounded rate of dangerous failures."""
