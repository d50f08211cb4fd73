"""The request log: its format, its writer, and replay."""
