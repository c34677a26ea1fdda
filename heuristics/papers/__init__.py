"""The methods that the papers publish."""
