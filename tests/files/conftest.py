import pytest

from admitd.notices import listening
from admitd.terminal import Terminal


@pytest.fixture(autouse=True)
def _warnings_on_standard_error():
    with listening(Terminal()):
        yield
