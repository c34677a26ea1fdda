"""A user's rules: loading them, applying them to a model, and scoring a schedule under them."""
