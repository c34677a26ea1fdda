"""Files for `--rules`."""
