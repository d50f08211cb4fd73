"""The `admitd` command: its subcommands, the flags that they share, and their reports."""
