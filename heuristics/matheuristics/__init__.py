"""Heuristics that solve LPs or MIPs on parts of the problem."""
