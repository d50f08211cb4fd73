"""Reads cells that say yes or no."""

_YES = {"yes", "y", "true", "t", "1", "x", "on", "ja", "oui", "si", "sí", "wahr", "vrai", "both"}
_NO = {"", "no", "n", "false", "f", "0", "off", "nein", "non", "falsch", "faux"}


def yes_or_no(text: str) -> bool | None:
    """An empty cell is no. None if the text is neither."""
    word = text.casefold().removesuffix(".0")
    return word in _YES if word in _YES or word in _NO else None
