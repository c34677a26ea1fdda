"""The array forms of a formulation, which BZ and the heuristics work on."""
