"""Rows as data for COPY.

A JSON array without its brackets is a CSV row whose NULL is ``null`` and whose escape is a backslash.
msgspec writes those several times faster than Python can format the values one by one.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import msgspec
from msgspec.structs import astuple

from nordb.records import Record

COPY_OPTIONS = r"""FORMAT csv, NULL 'null', ESCAPE E'\\'"""
# CSV knows the escaped quote and backslash only. PostgreSQL's text cannot hold NUL.
_ESCAPE = re.compile(rb"\\(u00..|.)")
_CONTROLS = {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"b": b"\b", b"f": b"\f"}
_CONTROLS |= {b"u%04x" % code: bytes([code]) for code in range(1, 32)} | {b"u0000": "\ufffd".encode()}


def _plain(value: Any) -> Any:
    """Callers in Python hand over NumPy numbers and pandas times."""
    if isinstance(value, datetime):
        return value.isoformat()
    return str(value) if isinstance(value, str) else value.item()


_ENCODER = msgspec.json.Encoder(enc_hook=_plain)


def _encode(rows: list[tuple[Any, ...]]) -> bytes:
    if not rows:
        return b""
    data = _ENCODER.encode_lines(rows)[1:-2].replace(b"]\n[", b"\n") + b"\n"
    return _ESCAPE.sub(lambda match: _CONTROLS.get(match[1], match[0]), data) if b"\\" in data else data


def _scalar(value: Any) -> Any:
    if isinstance(value, bytes):
        return "\\x" + value.hex()
    return _ENCODER.encode(value).decode() if isinstance(value, dict) else value


def copy_rows(rows: Iterable[Sequence[Any]]) -> bytes:
    return _encode([tuple([_scalar(v) if isinstance(v, (bytes, dict)) else v for v in row]) for row in rows])


def copy_records(records_by_solution: Iterable[tuple[int, Sequence[Record]]]) -> bytes:
    """Each row is the solution's id, the record's position, then its fields."""
    return _encode(
        [
            (solution_id, position, *(astuple(record) if record.unread is None else map(_scalar, astuple(record))))
            for solution_id, records in records_by_solution
            for position, record in enumerate(records)
        ]
    )
