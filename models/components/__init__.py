"""The sets, parameters and totals that every model declares."""
