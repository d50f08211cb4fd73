"""`admitd proto`, which prints the API's definition."""

from pathlib import Path

import admitd

_PACKAGE = Path(admitd.__file__).parent
_IN_A_WHEEL = _PACKAGE / "v1/admission.proto"
_IN_A_CLONE = _PACKAGE.parent / "protos/admitd/v1/admission.proto"


def proto() -> None:
    """Print the API's proto file, from which to generate a client in any language.

    \b
    Examples:
      admitd proto > admission.proto
    """
    path = _IN_A_WHEEL if _IN_A_WHEEL.exists() else _IN_A_CLONE
    print(path.read_text(encoding="utf-8"), end="")
