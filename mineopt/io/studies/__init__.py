"""From typed columns to a grid, and from the grid and the keys to a mine."""
