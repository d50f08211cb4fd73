import pytest

from tests.contract.calls import new_band


@pytest.fixture
def band(daemon, band_name):
    """A plain, empty band on the shared daemon, at revision 1."""
    return new_band(daemon, band_name)
