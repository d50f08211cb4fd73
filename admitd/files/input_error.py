"""The error that ends a command because of what the user gave it."""

from admitd.errors import SetupError


class InputError(SetupError):
    """A flag or a file cannot be used. Nothing has been changed."""
