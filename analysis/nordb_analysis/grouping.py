"""Splits solutions by tag or period."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TypeVar

from nordb import InvalidValueError, Summary

Item = TypeVar("Item")

PERIODS = {"year": "%Y", "month": "%Y-%m", "week": "%G-W%V", "day": "%Y-%m-%d"}


def grouped(items: Iterable[Item], by: str | None, summary_of: Callable[[Item], Summary]) -> dict[str, list[Item]]:
    """In the order of the groups' names. An event with several tags is in each of their groups."""
    if by not in (None, "tag", *PERIODS):
        raise InvalidValueError(f"cannot group by {by!r}; use tag or one of {', '.join(PERIODS)}")
    groups = defaultdict(list)
    for item in items:
        summary = summary_of(item)
        names = ["all"] if by is None else summary.tags if by == "tag" else [summary.time.strftime(PERIODS[by])]
        for name in names or ["untagged"]:
            groups[name].append(item)
    return dict(sorted(groups.items()))
