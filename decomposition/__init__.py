"""Bounds: maximum closure, BZ, branch-and-cut, and Benders decomposition."""
