from contextlib import closing

import pytest

from admitd.store.opening import open_store


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    if request.param == "postgres":
        return request.getfixturevalue("postgres_url")
    return str(tmp_path / "a store?.db")


@pytest.fixture
def store(location):
    with closing(open_store(location)) as opened:
        yield opened
