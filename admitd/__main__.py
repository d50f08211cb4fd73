"""Lets `python -m admitd` run the command."""

from admitd.cli.main import main

main()
