"""Rounding the LP solution to whole blocks."""
