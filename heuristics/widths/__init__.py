"""Simulated annealing under a mining width or a bottom width."""
