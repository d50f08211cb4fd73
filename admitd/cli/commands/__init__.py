"""The subcommands of `admitd`. Each module is imported only when its command runs."""
