"""Finds the header, our columns and the wanted rows among the lines of a file."""
