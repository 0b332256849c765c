"""What an operator can set. Each field is a flag and an environment variable of the same name."""

# ruff: noqa: RUF009 (`_setting` returns a dataclass field)

from __future__ import annotations

import ipaddress
import math
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

LOG_LEVELS = ("debug", "info", "warning", "error")
_SECRET_VARIABLES = ("LOTWISE_DATABASE", "LOTWISE_TOKEN", "PGPASSWORD")


class SettingsError(ValueError):
    """The process cannot start as it is set up. The message says why, and holds no secret."""


def _setting(default: Any, kind: type, metavar: str, text: str, *, serve_only: bool = False) -> Any:
    metadata = {"kind": kind, "metavar": metavar, "help": text, "serve_only": serve_only}
    return field(default=default, metadata=metadata, repr=metavar != "URL")


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Settings:
    listen: str = _setting("127.0.0.1:50051", str, "HOST:PORT", "where to serve gRPC", serve_only=True)
    http_listen: str | None = _setting(
        None, str, "HOST:PORT", "where to serve the console and the JSON API", serve_only=True
    )
    http_hosts: str | None = _setting(
        None, str, "NAMES", "more host names by which browsers reach it, with commas", serve_only=True
    )
    metrics_listen: str | None = _setting(None, str, "HOST:PORT", "where to serve /metrics and /healthz")
    database: str = _setting("sqlite:///lotwise.sqlite", str, "URL", "sqlite:///FILE or postgresql://...")

    tokens_file: Path | None = _setting(
        None, Path, "FILE", "require bearer tokens, from lines of CALLER:TOKEN", serve_only=True
    )
    tls_cert: Path | None = _setting(None, Path, "FILE", "serve TLS with this PEM chain", serve_only=True)
    tls_key: Path | None = _setting(None, Path, "FILE", "the PEM key of --tls-cert", serve_only=True)
    tls_client_ca: Path | None = _setting(
        None, Path, "FILE", "require client certificates signed by this PEM authority", serve_only=True
    )
    insecure: bool = _setting(False, bool, "", "let anyone call, even beyond loopback", serve_only=True)

    max_message_mb: int = _setting(64, int, "MB", "the largest request", serve_only=True)
    request_memory_mb: int = _setting(
        400, int, "MB", "memory to validate or check one request", serve_only=True
    )
    request_seconds: float = _setting(100.0, float, "SECONDS", "time for the same", serve_only=True)
    max_time_limit: float = _setting(3600.0, float, "SECONDS", "the longest time limit", serve_only=True)
    max_queue: int = _setting(1000, int, "JOBS", "the most jobs that may wait", serve_only=True)
    keep_hours: float = _setting(168.0, float, "HOURS", "how long a finished job is kept", serve_only=True)
    stored_mb: int = _setting(2048, int, "MB", "room for the stored plans of one caller", serve_only=True)

    no_worker: bool = _setting(False, bool, "", "leave solving to `lotwise worker`", serve_only=True)
    slots: int = _setting(2, int, "JOBS", "solves at once on each worker of this database")
    caller_slots: int | None = _setting(
        None,
        int,
        "JOBS",
        "the most of those for one caller; unset: all but one, if there are several callers",
    )
    max_threads: int | None = _setting(None, int, "CORES", "cores for one solve; unset: all, up to 8")
    memory_mb: int = _setting(4096, int, "MB", "memory for one solve, all its processes together")
    max_crashes: int = _setting(3, int, "COUNT", "crashes after which a job fails")
    heartbeat: float = _setting(2.0, float, "SECONDS", "time between a worker's signs of life")
    takeover: float = _setting(10.0, float, "SECONDS", "silence after which a worker counts as dead")
    log_level: str = _setting("info", str, "LEVEL", ", ".join(LOG_LEVELS))

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            if setting.metadata["kind"] in (int, float) and value is not None and not 0 < value < math.inf:
                raise SettingsError(f"{flag_of(setting.name)} must be a number above 0, not {value}")
        if self.max_message_mb > 1024:
            raise SettingsError("--max-message-mb can be at most 1024")
        if self.keep_hours > 100 * 365 * 24:
            raise SettingsError("--keep-hours can be at most 100 years")
        if self.takeover < 3 * self.heartbeat:
            raise SettingsError("--takeover must be at least three times --heartbeat")
        if self.log_level not in LOG_LEVELS:
            raise SettingsError(f"--log-level must be one of {', '.join(LOG_LEVELS)}")
        if (self.tls_cert is None) != (self.tls_key is None):
            raise SettingsError("--tls-cert and --tls-key go together")
        if self.tls_client_ca and not self.tls_cert:
            raise SettingsError("--tls-client-ca needs --tls-cert and --tls-key")
        if self.metrics_listen:
            split_address(self.metrics_listen, "--metrics-listen")
        if (exposed := self.exposed) and not (self.tokens_file or self.tls_client_ca or self.insecure):
            raise SettingsError(
                f"{exposed} is open to other machines: give --tokens-file or --tls-client-ca, "
                "or --insecure to let anyone call"
            )

    @property
    def exposed(self) -> str | None:
        """An address beyond loopback on which it takes calls, if there is one."""
        hosts = {self.listen: split_address(self.listen, "--listen")[0]}
        if self.http_listen:
            hosts[self.http_listen] = split_address(self.http_listen, "--http-listen")[0]
        return next((address for address, host in hosts.items() if not _is_loopback(host)), None)

    @property
    def cores(self) -> int:
        if self.max_threads is not None:
            return self.max_threads
        # Not at the top, since `lotwise --help` loads this module and should not wait for the library.
        from lotwise.workers.cores import usable_cores

        return min(8, usable_cores())


def _is_loopback(host: str) -> bool:
    """Of names, only localhost is trusted to stay there."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def environment_without_secrets() -> dict[str, str]:
    """For a process that works on what callers send."""
    return {name: value for name, value in os.environ.items() if name not in _SECRET_VARIABLES}


def split_address(address: str, flag: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host and port.isascii() and port.isdigit() and int(port) < 2**16):
        raise SettingsError(f"{flag} must be HOST:PORT, such as 127.0.0.1:50051, not {address!r}")
    return host.removeprefix("[").removesuffix("]"), int(port)


def read_setting_file(path: Path, flag: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise SettingsError(f"{flag}: cannot read {path}: {error.strerror}") from None
