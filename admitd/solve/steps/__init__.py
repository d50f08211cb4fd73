"""Presents the code of `plain/` and of `choices/` to the driver, `Run`, through one interface."""
