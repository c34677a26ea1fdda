"""The formulations: a Pyomo model for each, and the compiler that turns one into arrays."""
