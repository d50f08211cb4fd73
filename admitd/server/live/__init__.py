"""The bands that a daemon holds in memory, and the locks and the clock that they use."""
