import pytest

from tests.contract.calls import new_band
from tests.radio.terrain.ground import write_hills
from tests.support.daemon import Daemon
from tests.support.reference_terrain import Ground


@pytest.fixture
def band(daemon, band_name):
    """A plain, empty band on the shared daemon, at revision 1."""
    return new_band(daemon, band_name)


@pytest.fixture(scope="session")
def ground(tmp_path_factory):
    """One tile of hills, with its south-west corner at 42, -123."""
    return Ground(write_hills(tmp_path_factory.mktemp("hills"), relief_m=900))


@pytest.fixture(scope="session")
def hill_daemon(tmp_path_factory, ground):
    """A daemon that has `ground` as the terrain `hills`."""
    with Daemon(tmp_path_factory.mktemp("daemon"), f"--terrain=hills={ground.path}") as running:
        yield running
