"""Commands, link files and the map."""
