"""Regular grids, and slope rules on them."""
