"""The mine: its blocks, precedence, economics and limits, whatever it was read from."""
