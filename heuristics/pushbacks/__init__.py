"""Designing pushbacks for the value of their schedule."""
