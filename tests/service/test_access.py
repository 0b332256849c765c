"""Who may call, what stays secret, and the settings."""

import json
import shutil
import ssl
import subprocess
from dataclasses import fields

import grpc
import pytest

from benchmarks.cluster import Cluster, free_port
from lotwise_client.cli import main
from lotwise_client.client import Client, ServiceError, Tls
from lotwise_service import logs
from lotwise_service.access import Access
from lotwise_service.database import Database
from lotwise_service.settings import Settings, SettingsError
from tests.service.http_client import TOKENS, Http
from tests.service.support import SMALL, Stubs, lotwise
from tests.support import require


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """NAME.pem and NAME.key for an authority, a server and two plants, and for a self-signed stranger."""
    folder, openssl = tmp_path_factory.mktemp("keys"), require(shutil.which("openssl"), "openssl")
    signed = "-CA authority.pem -CAkey authority.key -addext basicConstraints=CA:FALSE"
    for name, more in {
        "authority": "",
        "stranger": "",
        "server": f"{signed} -addext subjectAltName=IP:127.0.0.1",
        "north": signed,
        "south": signed,
    }.items():
        command = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name}"
        files = f"-keyout {name}.key -out {name}.pem"
        subprocess.run(
            [openssl, *f"{command} {files} {more}".split()], cwd=folder, capture_output=True, check=True
        )
    return folder


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tokens")
    lines = ["# plants", *(f"{caller}:{token}" for caller, token in TOKENS.items())]
    (folder / "tokens").write_text("\r\n".join(lines), "utf-8-sig")
    with Cluster(folder) as started:
        yield started.serve("--log-level", "debug", LOTWISE_TOKENS_FILE="tokens", LOTWISE_NO_WORKER="true")


def failure(call, *arguments):
    with pytest.raises(ServiceError) as caught:
        call(*arguments)
    return caught.value.code


def assert_kept_apart(north, south):
    name = north.submit(SMALL, request_id="monday").name
    assert south.submit(SMALL, request_id="monday").name != name
    assert name in [job.name for job in north.jobs()] and name not in [job.name for job in south.jobs()]
    for call in (
        south.job,
        south.result,
        south.best,
        south.stop,
        south.cancel,
        lambda n: list(south.watch(n)),
    ):
        assert failure(call, name) == grpc.StatusCode.NOT_FOUND
    south.delete(name)
    assert north.job(name).state == "queued"


def test_a_token_sees_only_its_own_jobs(server):
    with (
        Client(server.address, token=TOKENS["north"]) as north,
        Client(server.address, token=TOKENS["south"]) as south,
    ):
        assert_kept_apart(north, south)


@pytest.mark.parametrize("token", [None, "wrong-0123456789abcdef"])
def test_without_a_known_token_only_health_answers(server, token):
    with Client(server.address, token=token) as client:
        for call in (
            lambda: client.submit(SMALL),
            lambda: list(client.jobs()),
            lambda: list(client.watch("x")),
        ):
            assert failure(call) == grpc.StatusCode.UNAUTHENTICATED
    assert Stubs(server.address).serving()
    assert "0123456789abcdef" not in server.log.read_text()


def test_the_log_is_json_with_the_job_and_its_caller(server):
    with Client(server.address, token=TOKENS["north"]) as client:
        name = client.submit(SMALL).name
    entries = [json.loads(line) for line in server.log.read_text().splitlines()]
    assert [e["caller"] for e in entries if f"operations/{e.get('job')}" == name] == ["north"]


def test_the_command_line_takes_its_token_from_a_file_or_the_environment(
    server, tmp_path, monkeypatch, capsys
):
    listing = ["jobs", "list", "--server", server.address]
    with pytest.raises(SystemExit, match="4"):
        main(listing)
    assert "needs a bearer token" in capsys.readouterr().err
    (tmp_path / "token").write_text(TOKENS["north"] + "\n")
    assert main([*listing, "--token-file", str(tmp_path / "token")]) == 0
    monkeypatch.setenv("LOTWISE_TOKEN", TOKENS["south"])
    assert main(listing) == 0


def test_client_certificates_admit_and_name_callers(cluster, keys):
    flags = {"--tls-cert": "server.pem", "--tls-key": "server.key", "--tls-client-ca": "authority.pem"}
    server = cluster.serve(
        "--no-worker", "--http-listen=127.0.0.1:0", *(f"{flag}={keys / name}" for flag, name in flags.items())
    )

    def client(name, authority="authority"):
        own = {"certificate": keys / f"{name}.pem", "key": keys / f"{name}.key"} if name else {}
        files = {"authority": keys / f"{authority}.pem", **own}
        return Client(
            server.address, tls=Tls(**{k: v.read_bytes() for k, v in files.items()}), retry_seconds=0
        )

    assert_kept_apart(client("north"), client("south"))
    plain = Client(server.address, retry_seconds=0)
    for refused in (client(None), client("stranger"), client("north", authority="stranger"), plain):
        assert failure(refused.submit, SMALL) == grpc.StatusCode.UNAVAILABLE
    files = {"--ca-file": "authority.pem", "--cert-file": "north.pem", "--key-file": "north.key"}
    assert (
        main(["jobs", "list", "--server", server.address, *(f"{f}={keys / n}" for f, n in files.items())])
        == 0
    )

    def over_https(name):
        tls = ssl.create_default_context(cafile=keys / "authority.pem")
        # The test's authority states no key usage, which Python asks for from 3.13 on.
        tls.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if name:
            tls.load_cert_chain(keys / f"{name}.pem", keys / f"{name}.key")
        return Http(server.ready()["http_listen"], tls=tls)

    (job,) = over_https("north").get("jobs")["jobs"]
    assert job["name"] == next(client("north").jobs()).name
    for refused in (over_https(None), over_https("stranger"), Http(server.ready()["http_listen"])):
        with pytest.raises(OSError):
            refused.raw("GET", "jobs")


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "192.0.2.1", "plant.example", "localhost.example", "0"])
def test_beyond_loopback_it_needs_credentials_or_insecure(host, tmp_path):
    with pytest.raises(SettingsError, match=r"--tokens-file or --tls-client-ca.*--insecure"):
        Settings(listen=f"{host}:50051")
    with pytest.raises(SettingsError, match="open to other machines"):
        Settings(listen=f"{host}:50051", tls_cert=tmp_path, tls_key=tmp_path)
    assert Settings(listen=f"{host}:50051", insecure=True).exposed
    assert Settings(listen=f"{host}:50051", tokens_file=tmp_path).exposed


def test_it_listens_on_loopback_by_default():
    assert not any(
        s.exposed for s in (Settings(), Settings(listen="[::1]:1"), Settings(listen="localhost:1"))
    )


@pytest.mark.parametrize(
    ("arguments", "variables", "words"),
    [
        (["--listen", "0.0.0.0:50051"], {}, "is open to other machines"),
        ([], {"LOTWISE_LISTEN": "0.0.0.0:50051", "LOTWISE_INSECURE": "false"}, "is open to other machines"),
        (["--listen", "50051"], {}, "--listen must be HOST:PORT"),
        (["--slots", "0"], {}, "--slots must be a number above 0"),
        (["--tls-cert", "server.pem"], {}, "go together"),
        ([], {"LOTWISE_SLOTS": "two"}, "LOTWISE_SLOTS: must be a whole number"),
        ([], {"LOTWISE_INSECURE": "maybe"}, "LOTWISE_INSECURE: must be true or false"),
    ],
)
def test_bad_settings_are_refused_before_anything_starts(
    started, monkeypatch, capsys, arguments, variables, words
):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert main(["serve", *arguments]) == 2
    assert words in capsys.readouterr().err and not started


def test_every_flag_has_a_variable_and_the_flag_wins(started, monkeypatch):
    special = {
        "listen": "127.0.0.1:7",
        "metrics_listen": "127.0.0.1:8",
        "http_listen": "127.0.0.1:9",
        "log_level": "error",
        "takeover": "70",
    }
    texts = {
        s.name: special.get(s.name, "1" if s.metadata["kind"] is bool else "7") for s in fields(Settings)
    }
    for name, text in texts.items():
        monkeypatch.setenv(f"LOTWISE_{name.upper()}", text)
    assert main(["serve"]) == main(["serve", "--slots", "3"]) == 0
    assert started[0] == Settings(**{s.name: s.metadata["kind"](texts[s.name]) for s in fields(Settings)})
    assert started[1].slots == 3


@pytest.mark.parametrize("text", ["north:short-secret", "a-secret-without-its-caller", "", "a:{0}\nb:{0}"])
def test_a_bad_tokens_file_is_refused_without_quoting_it(tmp_path, text):
    (tmp_path / "tokens").write_text(text.format("secret" * 3))
    with pytest.raises(SettingsError) as caught:
        Access(Settings(tokens_file=tmp_path / "tokens"))
    assert "secret" not in str(caught.value).replace(str(tmp_path), "")


def test_a_key_that_is_not_the_certificates_is_named(keys):
    with pytest.raises(SettingsError, match="PEM certificate and its unencrypted key"):
        Access(Settings(tls_cert=keys / "server.pem", tls_key=keys / "north.key"))


def test_a_port_in_use_is_named(server, cluster):
    second = cluster.serve("--no-worker", listen=server.address)
    assert second.process.wait() == 2 and "is in use" in second.log.read_text()


def test_a_wrong_database_password_is_not_repeated(postgresql):
    refused = lotwise(
        "worker", LOTWISE_DATABASE=postgresql.new_database().replace(postgresql.password, "hunter2")
    )
    assert refused.returncode == 2 and "authentication failed" in refused.stderr
    assert "hunter2" not in refused.stderr + refused.stdout


@pytest.mark.parametrize(
    "url", ["postgresql://u:s3cr%2Ft@127.0.0.1:{}/d", "postgresql://u@127.0.0.1:{}/d?password=s3cr%2Ft"]
)
def test_a_password_is_struck_from_whatever_a_library_logs(url):
    assert "s3cr" not in str(Database(url.format(free_port())))
    assert "s3cr" not in logs.scrub(f"failed on {url} with s3cr/t")


@pytest.mark.parametrize(
    "url", ["postgresql://u:s3@cret@127.0.0.1/d", "mysql://u:s3cret@127.0.0.1/d", "s3cret"]
)
def test_a_bad_database_url_is_refused_without_quoting_it(url):
    with pytest.raises(SettingsError) as caught:
        Database(url)
    assert "cret" not in str(caught.value)
