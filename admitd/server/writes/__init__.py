"""The path of every change to a band: decide, check, commit, answer."""
