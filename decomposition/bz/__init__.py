"""The Bienstock-Zuckerberg (BZ) algorithm for the LP relaxation."""
