"""From the bytes of a table to its cells, and from those to typed columns."""
