"""The calls that change nothing: listings and Watch."""
