"""Maximum closures by the pseudoflow algorithm, and what follows from the ultimate pit."""
