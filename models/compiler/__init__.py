"""From a Pyomo model to a matrix, and from a model over totals to an array problem."""
