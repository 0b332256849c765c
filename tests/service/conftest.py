import os

import pytest

from benchmarks.cluster import Cluster, PostgreSQL, postgresql_programs
from lotwise_client.client import Client
from tests.service.support import Stubs
from tests.support import require


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in [name for name in os.environ if name.startswith("LOTWISE_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="package")
def postgresql():
    with PostgreSQL(require(postgresql_programs(), "PostgreSQL's initdb"), fsync=False) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'jobs.sqlite'}"
    return request.getfixturevalue("postgresql").new_database()


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as started:
        yield started


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """`lotwise serve` as it comes."""
    with Cluster(tmp_path_factory.mktemp("server")) as started:
        yield started.serve()


@pytest.fixture
def client(server):
    with Client(server.address) as connected:
        yield connected
        for job in connected.jobs(done=False):
            connected.cancel(job.name)


@pytest.fixture
def stubs(server, client):
    connected = Stubs(server.address)
    with connected.channel:
        yield connected


@pytest.fixture
def started(monkeypatch):
    """The settings with which `main` would have started a process."""
    seen = []
    monkeypatch.setattr("lotwise_service.process.run", lambda settings, role: seen.append(settings))
    return seen
