"""Seeded synthetic deposits, each with a ready study in `studies/`."""
