"""What the commands do, as a library that never prints and does not import Typer."""
