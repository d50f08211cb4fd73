"""The public names of `admitd`: the planning commands as functions that take keywords."""
