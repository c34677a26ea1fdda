"""`python -m mineopt`."""

from mineopt.cli.main import main

main()
