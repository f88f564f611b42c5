"""Tells a file's format from its content, and reads it."""

from collections.abc import Iterator
from dataclasses import dataclass

from nordb.errors import InputError
from nordb.formats.entry import Entry
from nordb.formats.inputs import Input
from nordb.formats.text import codec_name, head_text
from nordb.problems import Problem


@dataclass(frozen=True)
class ReadOptions:
    """``encoding`` is for text that does not mark its own. ``strict`` refuses events with unreadable fields."""

    encoding: str | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        if self.encoding is not None:
            codec_name(self.encoding)


def read_entries(source: Input, options: ReadOptions) -> Iterator[Entry]:
    """Raises InputError, at the start or midway, if the file as a whole cannot be read."""
    for entry in _reader(source, options):
        if options.strict and entry.solution and any(p.severity == "unreadable" for p in entry.problems):
            message = "the event has unreadable fields; mend them, or leave out --strict"
            entry.solution = None
            entry.problems.append(Problem(source.name, entry.line, None, "refused", "strict", message))
        yield entry


def _reader(source: Input, options: ReadOptions) -> Iterator[Entry]:
    from nordb.formats.nordic.blocks import looks_like_nordic
    from nordb.formats.nordic.reader import read_nordic

    head = head_text(source)
    if head is None:
        raise InputError(source.name, "this is a binary file, not an event catalog")
    if not head.strip() or looks_like_nordic(head):
        return read_nordic(source, options.encoding)
    raise InputError(source.name, "this is not a Nordic file", "an event starts with a type-1 line")
