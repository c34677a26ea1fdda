"""Whole models from arrays: the model over totals written out, and the rows that repeat."""
