"""Descent and tabu search, which move one block at a time."""
