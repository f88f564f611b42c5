"""Python values in the text format of COPY."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from operator import getitem
from typing import Any

import msgspec
from msgspec.structs import astuple

from nordb.memo import Memo
from nordb.records import Record
from nordb.times import as_utc

NULL = r"\N"
# PostgreSQL's text cannot hold NUL.
_ESCAPES = str.maketrans({"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r", "\0": "\ufffd"})
_encode_json = msgspec.json.Encoder().encode


def copy_value(value: Any) -> str:
    if value is None:
        return NULL
    if isinstance(value, str):
        return value.translate(_ESCAPES)
    if isinstance(value, datetime):
        return _copy_time(value)
    if isinstance(value, bytes):
        return "\\\\x" + value.hex()
    if isinstance(value, dict):
        return _encode_json(value).decode().translate(_ESCAPES)
    return str(value)


def _copy_time(time: datetime) -> str:
    # Several times faster than isoformat. The session's zone is UTC, so a time without one is right too.
    return _encode_json(time if type(time) is datetime else as_utc(time).isoformat())[1:-1].decode()


def copy_rows(rows: Iterable[Sequence[Any]]) -> bytes:
    return "".join(["\t".join(map(copy_value, row)) + "\n" for row in rows]).encode()


class _Uncached:
    def __init__(self, convert: Callable[[Any], str]) -> None:
        self._convert = convert

    def __getitem__(self, value: Any) -> str:
        return self._convert(value)


class RecordEncoder:
    """Turns the records of one class into rows, each led by its solution's id and its position."""

    def __init__(self, record_class: type[Record]) -> None:
        self.columns = ("solution_id", "position", *record_class.__struct_fields__)
        self._memos: list[Any] = [Memo(copy_value) for _ in record_class.__struct_fields__]
        self._uncached: list[Any] = [_Uncached(copy_value)] * len(self._memos)

    def rows(self, solution_id: int, records: Sequence[Record]) -> list[str]:
        memos, join = self._memos, "\t".join
        return [
            # A dictionary of unread text cannot be a key.
            f"{solution_id}\t{position}\t"
            f"{join(map(getitem, memos if record.unread is None else self._uncached, astuple(record)))}\n"
            for position, record in enumerate(records)
        ]
