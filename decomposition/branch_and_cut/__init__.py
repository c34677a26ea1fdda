"""Branch-and-cut, which proves a bound below the LP's. BZ solves each node."""
