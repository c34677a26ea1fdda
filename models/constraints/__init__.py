"""The named constraints that the formulations share. Each adds components to a model."""
