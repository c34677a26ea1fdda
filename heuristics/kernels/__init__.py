"""The compiled moves of a search, and the arrays that they read and change."""
