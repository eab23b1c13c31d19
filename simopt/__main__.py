"""`python -m simopt`."""

from simopt.cli import main

main()
