"""Benders (L-shaped) decomposition of a two-stage problem, with BZ on its first stage."""
