"""Differential times, the choice of event pairs, and the clusters that they join."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from nordb_analysis.location.settings import RelocateSettings
from nordb_analysis.robust import Floats

_CANDIDATES_PER_NEIGHBOUR = 4
_PAIRS_AT_A_TIME = 4000
# A difference beyond what the events' distance and this allow is a wrong pick.
_SLACK_S = 0.5


class Legs(NamedTuple):
    """The rays whose times are compared: each from an event to a sensor, by their numbers."""

    event: np.ndarray
    sensor: np.ndarray
    is_s: np.ndarray
    branch: np.ndarray


class Differences(NamedTuple):
    """The first leg's travel time less the second's, from the events' starting origin times."""

    first: np.ndarray
    second: np.ndarray
    time_s: Floats
    weight: Floats
    is_cc: np.ndarray

    def take(self, which: np.ndarray) -> "Differences":
        return Differences(*(each[which] for each in self))


def joined(parts: Sequence[tuple[Legs, Differences]]) -> tuple[Legs, Differences]:
    starts = np.cumsum([0, *(len(legs.event) for legs, _ in parts)])
    moved = [d._replace(first=d.first + n, second=d.second + n) for (_, d), n in zip(parts, starts, strict=False)]
    return (
        Legs(*map(np.concatenate, zip(*(legs for legs, _ in parts), strict=True))),
        Differences(*map(np.concatenate, zip(*moved, strict=True))),
    )


def catalog_differences(
    legs: Legs, travel_s: Floats, weight: Floats, points_km: Floats, slowness_s_km: Floats, settings: RelocateSettings
) -> Differences:
    """The legs are by event, and in it nearest first. ``slowness_s_km`` is each one's at its source."""
    count = len(points_km)
    reach = min(count, _CANDIDATES_PER_NEIGHBOUR * settings.neighbours + 1)
    nearest = cKDTree(points_km).query(points_km, range(1, reach + 1), 0, 2, settings.max_separation_km)[1]
    own = np.broadcast_to(np.arange(count)[:, None], nearest.shape)
    valid = (nearest < count) & (nearest != own)
    codes, which = np.unique((np.minimum(own, nearest) * count + np.maximum(own, nearest))[valid], return_inverse=True)
    matcher = _Matcher(legs, travel_s, points_km, slowness_s_km)
    links = np.zeros(len(codes), int)
    for pair, _, _ in matcher.common(codes):
        links[pair[0] : pair[-1] + 1] += np.bincount(pair - pair[0])
    strong = np.zeros(nearest.shape, bool)
    strong[valid] = links[which] >= settings.min_links
    chosen = np.unique(which[(strong & (strong.cumsum(axis=1) <= settings.neighbours))[valid]])
    rows = [np.zeros((2, 0), np.int32)]
    for pair, first, second in matcher.common(codes[chosen]):
        rank = np.arange(len(pair)) - np.searchsorted(pair, pair)
        rows.append(np.array([first, second], np.int32)[:, rank < settings.max_links])
    first, second = np.concatenate(rows, axis=1)
    return Differences(
        first,
        second,
        travel_s[first] - travel_s[second],
        (weight[first] + weight[second]) / 2,
        np.zeros(len(first), bool),
    )


class _Matcher:
    def __init__(self, legs: Legs, travel_s: Floats, points_km: Floats, slowness_s_km: Floats) -> None:
        self._travel_s, self._points_km, self._slowness_s_km = travel_s, points_km, slowness_s_km
        self._key = (legs.sensor.astype(np.int64) * 2 + legs.is_s) * 4 + legs.branch
        self._keys = int(self._key.max(initial=0)) + 1
        codes = legs.event.astype(np.int64) * self._keys + self._key
        self._order = np.argsort(codes)
        self._codes = codes[self._order]
        self._starts = np.searchsorted(legs.event, np.arange(len(points_km) + 1))

    def common(self, pair_codes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """In pieces: the number of the pair, and its two legs of one wave to one sensor."""
        for start in range(0, len(pair_codes), _PAIRS_AT_A_TIME):
            one, other = np.divmod(pair_codes[start : start + _PAIRS_AT_A_TIME], len(self._points_km))
            sizes = self._starts[one + 1] - self._starts[one]
            pair = np.repeat(np.arange(len(one)), sizes)
            first = np.arange(len(pair)) + (self._starts[one] - (sizes.cumsum() - sizes))[pair]
            wanted = other[pair] * self._keys + self._key[first]
            at = np.minimum(np.searchsorted(self._codes, wanted), len(self._codes) - 1)
            found = self._codes[at] == wanted
            pair, first, second = pair[found], first[found], self._order[at[found]]
            apart_km = np.linalg.norm(self._points_km[one] - self._points_km[other], axis=1)[pair]
            limit_s = 1.25 * apart_km * self._slowness_s_km[first] + _SLACK_S
            if (possible := np.abs(self._travel_s[first] - self._travel_s[second]) <= limit_s).any():
                yield pair[possible] + start, first[possible], second[possible]


def clusters(one: np.ndarray, other: np.ndarray, count: int, min_links: int) -> np.ndarray:
    """Each event's cluster, from the events of each time. The largest is 1, and an event on its own has 0."""
    links = coo_array((np.ones(len(one), np.int32), (np.minimum(one, other), np.maximum(one, other))), (count, count))
    labels = connected_components(links.tocsr() >= min_links, directed=False)[1]
    sizes = np.bincount(labels)
    ranks = np.argsort(np.argsort(-sizes, kind="stable")) + 1
    return np.asarray(np.where(sizes > 1, ranks, 0)[labels])
