"""The calls that change nothing: listings, history and Watch."""
