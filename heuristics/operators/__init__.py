"""The steps that make or improve one schedule, each of which can be called by itself."""
