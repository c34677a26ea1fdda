"""Finding the precedence rows of any linear model, so that BZ can work on it."""
