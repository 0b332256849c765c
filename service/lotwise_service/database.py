"""The tables, and a connection to SQLite or PostgreSQL that behaves the same on both."""

from __future__ import annotations

import contextlib
import os
import secrets
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa
from dbos import DBOS
from sqlalchemy.dialects import postgresql, sqlite

from lotwise_service import logs
from lotwise_service.settings import SettingsError
from lotwise_service.sqlite_files import FilesRemoved, SqliteFiles

SCHEMA_VERSION = 3
"""Of the tables below and of what they hold. A change raises it, and brings a step that upgrades in place."""

UNREACHABLE = (
    sa.exc.OperationalError,
    sa.exc.InterfaceError,
    sa.exc.InternalError,
    sa.exc.TimeoutError,
    FilesRemoved,
)
"""What a database raises that is down, overloaded, full or read-only. The same call may work later."""

_SCHEMA_LOCK = 0x4C6F7401
_QUEUE_LOCK = 0x4C6F7402

_SQLITE_WAIT_SECONDS = 30
_TROUBLES = {
    "has lost its files": ("removed or replaced",),
    "is full": ("disk is full", "No space left", "could not extend"),
    "is read-only": ("readonly", "read-only"),
    "cannot use its disk, which may be full": ("disk I/O error",),
}

_tables = sa.MetaData()

schema = sa.Table("lotwise_schema", _tables, sa.Column("version", sa.Integer, primary_key=True))

# Times are seconds since 1970 by the database's clock, so that the machines' clocks need not agree.
jobs = sa.Table(
    "lotwise_jobs",
    _tables,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("caller", sa.Text, nullable=False),
    sa.Column("request_id", sa.Text),
    sa.Column("digest", sa.Text, nullable=False),
    sa.Column("problem_name", sa.Text, nullable=False),
    sa.Column("time_limit", sa.Double, nullable=False),
    sa.Column("keep_seconds", sa.Double, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("stop_requested", sa.Boolean, nullable=False, default=False),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
    sa.Column("crashes", sa.Integer, nullable=False, default=0),
    sa.Column("worker", sa.Text),
    sa.Column("lease", sa.Text),
    sa.Column("created", sa.Double, nullable=False),
    sa.Column("started", sa.Double),
    sa.Column("ended", sa.Double),
    sa.Column("expires", sa.Double, index=True),
    sa.Column("elapsed", sa.Double, nullable=False, default=0.0),
    sa.Column("stage", sa.Text, nullable=False, default=""),
    sa.Column("cost", sa.Double),
    sa.Column("lower_bound", sa.Double, nullable=False, default=0.0),
    sa.Column("first_plan", sa.Double),
    sa.UniqueConstraint("caller", "request_id"),
    sa.Index("lotwise_jobs_by_caller", "caller", "created", "id"),
    sa.Index("lotwise_jobs_by_state", "state"),
)

# Apart from the jobs, whose rows are read and rewritten many times a second. Each body is a protobuf message.
documents = sa.Table(
    "lotwise_documents",
    _tables,
    sa.Column("job", sa.Text, sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("body", sa.LargeBinary, nullable=False),
)

workers = sa.Table(
    "lotwise_workers",
    _tables,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("alive_until", sa.Double, nullable=False),
)

# Writing its row is a server's proof that the database can be written.
servers = sa.Table(
    "lotwise_servers",
    _tables,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("alive_until", sa.Double, nullable=False),
    sa.Column("several_callers", sa.Boolean, nullable=False),
    sa.Column("padding", sa.LargeBinary),
)

keys = sa.Table(
    "lotwise_keys",
    _tables,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("secret", sa.LargeBinary, nullable=False),
)

tallies = sa.Table(
    "lotwise_tallies",
    _tables,
    sa.Column("metric", sa.Text, primary_key=True),
    sa.Column("label", sa.Text, primary_key=True),
    sa.Column("part", sa.Text, primary_key=True),
    sa.Column("value", sa.Double, nullable=False),
)

plants = sa.Table(
    "lotwise_plants",
    _tables,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("caller", sa.Text, nullable=False),
    sa.Column("request_id", sa.Text),
    sa.Column("title", sa.Text, nullable=False),
    sa.Column("created", sa.Double, nullable=False),
    sa.Column("updated", sa.Double, nullable=False),
    sa.UniqueConstraint("caller", "request_id"),
)

plans = sa.Table(
    "lotwise_plans",
    _tables,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("plant", sa.Text, sa.ForeignKey(plants.c.id, ondelete="CASCADE"), nullable=False, index=True),
    sa.Column("title", sa.Text, nullable=False),
    sa.Column("created", sa.Double, nullable=False),
    sa.Column("updated", sa.Double, nullable=False),
    sa.Column("revision", sa.Integer, nullable=False, default=0),
    sa.Column("size", sa.BigInteger, nullable=False, default=0),
    # No foreign key: the job expires, and the plan stays.
    sa.Column("job", sa.Text, index=True),
    sa.Column("job_label", sa.Text),
)

# Bodies come last, since SQLite reads a row from its start.
revisions = sa.Table(
    "lotwise_revisions",
    _tables,
    sa.Column("plan", sa.Text, sa.ForeignKey(plans.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("etag", sa.Text, nullable=False),
    sa.Column("label", sa.Text, nullable=False),
    sa.Column("status", sa.Integer, nullable=False),
    sa.Column("cost", sa.Double),
    sa.Column("lots", sa.Integer, nullable=False),
    sa.Column("late_orders", sa.Integer, nullable=False),
    sa.Column("violation_count", sa.Integer, nullable=False),
    sa.Column("problem", sa.Text, nullable=False),
    sa.Column("size", sa.Integer, nullable=False),
    sa.Column("schedule", sa.LargeBinary),
)

# Most revisions share their problem with the one before, and name it by its digest.
problems = sa.Table(
    "lotwise_problems",
    _tables,
    sa.Column("plan", sa.Text, sa.ForeignKey(plans.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("size", sa.Integer, nullable=False),
    sa.Column("body", sa.LargeBinary, nullable=False),
)

# A copy, so that what the floor was given outlasts the plan's history and the plan.
publications = sa.Table(
    "lotwise_publications",
    _tables,
    sa.Column("plant", sa.Text, sa.ForeignKey(plants.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("plan", sa.Text, nullable=False),
    sa.Column("etag", sa.Text, nullable=False),
    sa.Column("title", sa.Text, nullable=False),
    sa.Column("created", sa.Double, nullable=False),
    sa.Column("size", sa.Integer, nullable=False),
    sa.Column("problem", sa.LargeBinary, nullable=False),
    sa.Column("schedule", sa.LargeBinary, nullable=False),
)


class Database:
    def __init__(self, address: str) -> None:
        self.url = _parse(address)
        self.is_sqlite = self.url.drivername == "sqlite"
        self.insert: Callable[[sa.Table], sqlite.Insert | postgresql.Insert]
        if self.is_sqlite:
            self.engine = _sqlite_engine(self.url)
            self.insert = sqlite.insert
            clock = "((julianday('now') - 2440587.5) * 86400)"
        else:
            self.engine = _postgresql_engine(self.url)
            self.insert = postgresql.insert
            clock = "CAST(EXTRACT(EPOCH FROM statement_timestamp()) AS DOUBLE PRECISION)"
        self.now = sa.literal_column(clock, sa.Double)
        self._reader = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        self._files: SqliteFiles | None = None
        self._sqlite_writer = threading.Lock()
        self.failed_writes = 0

    def __str__(self) -> str:
        return self.url.set(query={}).render_as_string(hide_password=True)

    @property
    def address(self) -> str:
        """With the password: never for a log."""
        return f"sqlite:///{self.url.database}" if self.is_sqlite else self.url.render_as_string(False)

    def read(self, query: sa.Executable) -> list[sa.RowMapping]:
        with self._reader.connect() as connection:
            return list(connection.execute(query).mappings())

    @contextlib.contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction. If the block ends without an error, a restart will find what it wrote."""
        try:
            with self._turn_to_write():
                self._require_files()
                with self.engine.begin() as connection:
                    yield connection
                self._require_files()
        except UNREACHABLE:
            self.failed_writes += 1
            raise

    def reconnect(self) -> None:
        """Drop idle connections to PostgreSQL, which may lead to a server that has become a standby."""
        if not self.is_sqlite:
            self.engine.dispose()

    def page_key(self) -> bytes:
        """The secret with which all servers of this database seal their page tokens."""
        return bytes(self.read(sa.select(keys.c.secret).where(keys.c.name == "pages"))[0]["secret"])

    def lock_queue(self, connection: sa.Connection) -> None:
        """Until the transaction ends, no other server admits a job."""
        self._lock(connection, _QUEUE_LOCK)

    def prepare(self) -> None:
        """Create what is missing. Any number of processes may do so at once."""
        if self.is_sqlite:
            self._prepare_file()
        with self.engine.begin() as connection:
            self._lock(connection, _SCHEMA_LOCK)
            schema.create(connection, checkfirst=True)
            version = connection.scalar(sa.select(schema.c.version))
            if version is None or version < SCHEMA_VERSION:
                # Versions 2 and 3 only add tables. Workers move the jobs that wait in version 1's queue.
                _tables.create_all(connection)
                key = self.insert(keys).values(name="pages", secret=secrets.token_bytes(32))
                connection.execute(key.on_conflict_do_nothing())
                connection.execute(schema.delete())
                connection.execute(schema.insert().values(version=SCHEMA_VERSION))
            elif version > SCHEMA_VERSION:
                raise SettingsError(
                    f"{self} has schema version {version}, which needs a newer release of Lotwise"
                )
        DBOS.migrate(self.address)
        if self.is_sqlite:
            self._files = SqliteFiles(str(self.url.database))
            # A new connection would create an empty database in the place of one that was removed.
            sa.event.listen(self.engine, "do_connect", lambda *_: self._require_files())

    def _require_files(self) -> None:
        if self._files:
            self._files.require_in_place()

    @contextlib.contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        """SQLite's writers sleep and try again, so a busy one would keep overtaking the others."""
        if self.is_sqlite and not self._sqlite_writer.acquire(timeout=_SQLITE_WAIT_SECONDS):
            raise sa.exc.TimeoutError("the database is locked")
        try:
            yield
        finally:
            if self.is_sqlite:
                self._sqlite_writer.release()

    def _prepare_file(self) -> None:
        path = Path(str(self.url.database))
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.exists():
                path.touch(mode=0o600)
        except OSError as error:
            raise SettingsError(f"--database: cannot create {path}: {error.strerror}") from None
        # With a write-ahead log, readers never wait for a writer.
        self.read(sa.text("PRAGMA journal_mode=WAL"))

    def _lock(self, connection: sa.Connection, key: int) -> None:
        if self.is_sqlite:
            connection.execute(sa.text("BEGIN IMMEDIATE"))
        else:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(key)))


def cause_of(error: BaseException) -> str:
    """The driver's own words, without the statement."""
    return logs.scrub(" ".join(str(getattr(error, "orig", None) or error).split()))


def trouble_of(error: BaseException) -> str:
    """What is wrong, to follow "the database". It names no host or file, so anyone may read it."""
    cause = cause_of(error)
    known = (trouble for trouble, signs in _TROUBLES.items() if any(sign in cause for sign in signs))
    return next(known, "is unavailable")


def _parse(address: str) -> sa.URL:
    wanted = "--database must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME"
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        raise SettingsError(wanted) from None
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return sa.URL.create("sqlite", database=os.path.abspath(url.database))
    if backend not in ("postgresql", "postgres") or not url.database:
        raise SettingsError(wanted)
    if "@" in f"{url.host}{url.database}":
        # The rest of the password would be taken for the host, and be named in the driver's error.
        raise SettingsError("--database: write an @ in the password as %40")
    query = url.normalized_query
    for password in (url.password, os.environ.get("PGPASSWORD"), *query.get("password", ())):
        logs.hide(password or "")
        logs.hide(quote(password or "", safe=""))
    return url.set(drivername="postgresql")


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    engine = sa.create_engine(
        url, pool_size=8, max_overflow=8, hide_parameters=True, connect_args={"timeout": _SQLITE_WAIT_SECONDS}
    )

    @sa.event.listens_for(engine, "connect")
    def _configure(connection: Any, _record: object) -> None:
        connection.execute("PRAGMA foreign_keys=ON")
        # An accepted job must be on disk, even if the power fails next.
        connection.execute("PRAGMA synchronous=FULL")

    return engine


def _postgresql_engine(url: sa.URL) -> sa.Engine:
    patience = {
        "connect_timeout": 5,
        "tcp_user_timeout": 10_000,
        "keepalives_idle": 5,
        "keepalives_interval": 2,
    }
    engine = sa.create_engine(
        url.set(drivername="postgresql+psycopg"),
        pool_size=8,
        max_overflow=4,
        pool_timeout=5,
        pool_pre_ping=True,
        hide_parameters=True,
        connect_args={name: value for name, value in patience.items() if name not in url.query},
    )

    @sa.event.listens_for(engine, "connect")
    def _configure(connection: Any, _record: object) -> None:
        # A process that freezes inside a transaction must not keep its locks from those who take over.
        connection.execute("SET idle_in_transaction_session_timeout = '5s'")
        connection.commit()

    return engine
