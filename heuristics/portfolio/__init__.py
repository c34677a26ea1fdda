"""`auto`, the default method, which runs the operators around one incumbent and one bound."""
