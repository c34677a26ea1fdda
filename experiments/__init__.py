"""The five papers' experiments, on our synthetic deposits."""
