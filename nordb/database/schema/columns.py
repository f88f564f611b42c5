"""The metadata that all tables share, and columns that recur."""

import types
import typing
from collections.abc import Container
from datetime import datetime
from typing import Any

from msgspec import Struct
from msgspec.structs import fields
from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Integer,
    MetaData,
    Text,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_N_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
        "ix": "%(table_name)s_%(column_0_N_name)s_idx",
        "ck": "%(table_name)s_%(constraint_name)s_check",
    }
)
Timestamp = DateTime(timezone=True)

_SQL_TYPES = {float: Double, int: Integer, str: Text, bool: Boolean, datetime: Timestamp, dict: JSONB}


def serial_id() -> Column[int]:
    return Column("id", BigInteger, Identity(), primary_key=True)


def reference(name: str, table: str, **options: Any) -> Column[int]:
    return Column(name, BigInteger, ForeignKey(f"{table}.id"), **options)


def when_and_who(verb: str) -> list[Column[Any]]:
    """``<verb>_at`` and ``<verb>_by``, filled in by the database."""
    actor = text("COALESCE(NULLIF(current_setting('nordb.actor', true), ''), SESSION_USER)")
    return [
        Column(f"{verb}_at", Timestamp, nullable=False, server_default=text("now()")),
        Column(f"{verb}_by", Text, nullable=False, server_default=actor),
    ]


def privacy_and_owner() -> list[Any]:
    """The owner is a login, which row policies hold to the caller's own."""
    caller = text("COALESCE(NULLIF(current_setting('nordb.account', true), ''), CURRENT_USER)")
    return [
        Column("privacy", Text, nullable=False, server_default=text("'public'")),
        Column("owner", Text, nullable=False, server_default=caller),
        CheckConstraint("privacy IN ('public', 'secure', 'private')", name="privacy"),
    ]


def record_columns(record_class: type[Struct], names: Container[str] | None = None) -> list[Column[Any]]:
    """A column for each field of a record, or for those named."""
    columns = []
    for field in (field for field in fields(record_class) if names is None or field.name in names):
        union = typing.get_origin(field.type) in (typing.Union, types.UnionType)
        members = typing.get_args(field.type) if union else (field.type,)
        python_type = typing.get_origin(members[0]) or members[0]
        sql_type: Any = Text if python_type is typing.Literal else _SQL_TYPES[python_type]
        columns.append(Column(field.name, sql_type, nullable=type(None) in members))
    return columns
