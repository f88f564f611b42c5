"""One connection to the catalog's database, with errors in the user's terms."""

import getpass
import io
import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any

import psycopg2
import psycopg2.errors
from psycopg2.extensions import connection as Connection
from psycopg2.extensions import parse_dsn, quote_ident

from nordb.database.copy_data import BINARY_SIGNATURE, COPY_OPTIONS
from nordb.database.embedded import EmbeddedServer
from nordb.errors import ConflictError, DatabaseError, DataRejectedError, InvalidValueError, SchemaError

Parameters = Sequence[Any] | Mapping[str, Any] | None

OLDEST_SERVER_VERSION = 140000
_SESSION_SETTINGS = """
    SET TIME ZONE 'UTC'; SET DateStyle = 'ISO'; SET extra_float_digits = 1; SET jit = off;
    SET cursor_tuple_fraction = 1; SELECT set_config('nordb.actor', %s, false)
"""


class Database:
    """Connects on first use: to ``url``, else to NORDB_URL, else to the embedded server under ``home``.

    Each statement commits by itself, unless it runs inside ``transaction``.
    """

    def __init__(
        self, url: str | None = None, home: str | os.PathLike[str] | None = None, actor: str | None = None
    ) -> None:
        url = url or (None if home else os.environ.get("NORDB_URL"))
        self.server = None if url else EmbeddedServer(home)
        self.parameters = _parse_url(self.server.url if self.server else url or "")
        self.actor = actor or os.environ.get("NORDB_ANALYST") or _login_name()
        self._connection: Connection | None = None
        self._depth = 0
        self._cursor_numbers = itertools.count()

    def __str__(self) -> str:
        """Where the database is, without the password."""
        if self.server:
            return f"the embedded database in {self.server.home}"
        host, port = self.parameters.get("host", "the local server"), self.parameters.get("port")
        return f"database {self.parameters.get('dbname', '(default)')} on {host}" + (f":{port}" if port else "")

    @property
    def connection(self) -> Connection:
        if self._connection is None or (self._connection.closed and not self._depth):
            self._connection = self.connect()
            self._connection.autocommit = True
            self.execute(_SESSION_SETTINGS, [self.actor])
        return self._connection

    def connect(self) -> Connection:
        """A further connection of the caller's own."""
        if self.server is not None:
            if self.server.socket_is_ours():
                with suppress(psycopg2.OperationalError):
                    return self._open()
            with self.server.started():
                self.create_database()
        try:
            connection = self._open()
        except psycopg2.OperationalError as error:
            missing = re.search(r'database ".*" does not exist', str(error))
            remedy = "run `nordb create`" if missing else "check NORDB_URL or --db"
            raise DatabaseError(f"cannot connect to {self}: {_first_line(error)}; {remedy}") from None
        if connection.server_version < OLDEST_SERVER_VERSION:
            connection.close()
            raise DatabaseError(f"{self} runs a PostgreSQL older than 14; upgrade the server")
        return connection

    def _open(self, **overrides: str) -> Connection:
        defaults = {"application_name": "nordb", "connect_timeout": "15"}
        parameters: dict[str, Any] = defaults | self.parameters | {"client_encoding": "UTF8"} | overrides
        connection: Connection = psycopg2.connect(**parameters)
        return connection

    def create_database(self) -> None:
        """Create the database on its server, unless it is there."""
        with suppress(psycopg2.OperationalError):
            self._open().close()
            return
        name = self.parameters.get("dbname")
        # Where this fails, connecting to the database itself gives the better message.
        with suppress(psycopg2.OperationalError), closing(self._open(dbname="postgres")) as server:
            server.autocommit = True
            exists_already = (psycopg2.errors.DuplicateDatabase, psycopg2.errors.UniqueViolation)
            with self._translated(), suppress(*exists_already):
                if name:
                    statement = f"CREATE DATABASE {quote_ident(name, server)} ENCODING 'UTF8' TEMPLATE template0"
                    server.cursor().execute(statement)

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except psycopg2.Error as error:
            code, message = error.pgcode or "", error.diag.message_primary or _first_line(error)
            if code[:2] in ("", "08") or code[:3] == "57P":
                raise DatabaseError(
                    f"lost the connection to {self} ({message}); "
                    "the unfinished work was undone, so run the command again"
                ) from None
            if code == "P0001":
                raise ConflictError(message) from None
            if code in ("42P01", "42883"):
                raise SchemaError(f"{self} lacks a part of the catalog ({message}); run `nordb upgrade`") from None
            kind = DataRejectedError if code[:2] in ("22", "23", "54") else DatabaseError
            raise kind(f"the database refused: {message}") from error

    def _run(self, statement: str, parameters: Parameters) -> Any:
        with self._translated():
            cursor = self.connection.cursor()
            try:
                cursor.execute(statement, parameters)
            except ValueError as error:
                raise InvalidValueError(f"the text cannot be stored or searched for ({error})") from None
            return cursor

    def execute(self, statement: str, parameters: Parameters = None) -> int:
        """Returns the number of rows touched."""
        return int(self._run(statement, parameters).rowcount)

    def rows(self, query: str, parameters: Parameters = None) -> list[tuple[Any, ...]]:
        return list(self._run(query, parameters).fetchall())

    def dicts(self, query: str, parameters: Parameters = None) -> list[dict[str, Any]]:
        cursor = self._run(query, parameters)
        names = [column.name for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def column(self, query: str, parameters: Parameters = None) -> list[Any]:
        return [row[0] for row in self.rows(query, parameters)]

    def value(self, query: str, parameters: Parameters = None) -> Any:
        """The first value of the first row, or None."""
        row = self._run(query, parameters).fetchone()
        return row[0] if row else None

    def pages(self, query: str, parameters: Parameters = None, size: int = 2000) -> Iterator[list[tuple[Any, ...]]]:
        """The rows as they were at the call, a page at a time. The caller may change the catalog meanwhile."""
        name = f"pages_{next(self._cursor_numbers)}"
        self.execute(f"DECLARE {name} NO SCROLL CURSOR WITH HOLD FOR {query}", parameters)
        connection = self.connection
        try:
            while page := self.rows(f"FETCH {size} FROM {name}"):
                yield page
        finally:
            if not connection.closed:
                with suppress(DatabaseError):
                    if self.value("SELECT 1 FROM pg_cursors WHERE name = %s", [name]):
                        self.execute(f"CLOSE {name}")

    def copy(self, table: str, columns: Sequence[str], rows: bytes) -> None:
        """Load rows made by ``copy_data``."""
        names = ", ".join(f'"{name}"' for name in columns)
        options = "FORMAT binary" if rows.startswith(BINARY_SIGNATURE) else COPY_OPTIONS
        statement = f'COPY "{table}" ({names}) FROM STDIN ({options})'
        with self._translated():
            self.connection.cursor().copy_expert(statement, io.BytesIO(rows), 2**22)

    @contextmanager
    def transaction(self, rollback: bool = False) -> Iterator[None]:
        """All or nothing. Inside another transaction it is a savepoint."""
        begin, commit, undo = "BEGIN", "COMMIT", "ROLLBACK"
        if self._depth:
            point = f"SAVEPOINT level_{self._depth}"
            begin, commit, undo = point, f"RELEASE {point}", f"ROLLBACK TO {point}; RELEASE {point}"
        self.execute(begin)
        self._depth += 1
        try:
            yield
            self.execute(undo if rollback else commit)
        except BaseException:
            with suppress(DatabaseError):
                self.execute(undo)
            raise
        finally:
            self._depth -= 1

    @contextmanager
    def changing(self, reason: str | None = None, rollback: bool = False) -> Iterator[None]:
        """A transaction that has the roots and solutions to itself. ``reason`` goes into the history."""
        with self.transaction(rollback):
            self.execute("SELECT lock_catalog()")
            if reason is not None:
                self.execute("SELECT set_config('nordb.reason', %s, true)", [reason])
            yield


def _parse_url(url: str) -> dict[str, str]:
    try:
        return dict(parse_dsn(re.sub(r"^postgres(?:ql)?\+\w+://", "postgresql://", url.strip())))
    except psycopg2.ProgrammingError:
        # The driver's message would repeat the password.
        raise InvalidValueError("cannot read the database address; write postgresql://USER@HOST:PORT/NAME") from None


def _first_line(error: psycopg2.Error) -> str:
    return re.sub(r"^connection to server .*? failed: (FATAL: +)?", "", str(error).strip().split("\n")[0])


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""
