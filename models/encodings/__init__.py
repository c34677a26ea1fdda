"""The block variables, with their reserve and slope constraints, in three forms."""
