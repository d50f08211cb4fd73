"""Tables as people save them: bytes to a grid of cells, a grid to rows, rows to messages."""
