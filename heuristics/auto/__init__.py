"""`auto`, the default method, which combines the others."""
