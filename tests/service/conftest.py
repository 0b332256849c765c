import os

import pytest

from benchmarks.cluster import Cluster, PostgreSQL, postgresql_programs
from lotwise_client.client import Client
from tests.service.http_client import TOKENS, Http, serve_http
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


@pytest.fixture(scope="package")
def web(tmp_path_factory):
    """A server with the JSON API, for the callers north and south."""
    with Cluster(tmp_path_factory.mktemp("web")) as started:
        yield serve_http(started)


@pytest.fixture(scope="module")
def north(web):
    return Http(web.ready()["http_listen"], TOKENS["north"])


@pytest.fixture(scope="module")
def south(web):
    return Http(web.ready()["http_listen"], TOKENS["south"])


@pytest.fixture
def started(monkeypatch):
    """The settings with which `main` would have started a process."""
    seen = []
    monkeypatch.setattr("lotwise_service.process.run", lambda settings, *_: seen.append(settings))
    return seen
