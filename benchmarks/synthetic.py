"""Seeded synthetic bulletins, formatted here so that they owe nothing to NorDB's own writer."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

KM_PER_DEGREE = 111.195
P_KM_S, S_KM_S = 6.2, 3.6
HEADING = " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7"

_layout = random.Random(1)
STATIONS = {f"QQ{n:02}": (_layout.uniform(60, 68), _layout.uniform(21, 31)) for n in range(60)}


@dataclass
class Reading:
    station: str
    phase: str
    time: datetime
    distance_km: float = 0.0
    azimuth_deg: float = 0.0
    residual_s: float = 0.0
    amplitude_nm: float | None = None


@dataclass
class Event:
    time: datetime
    latitude: float
    longitude: float
    depth_km: float = 0.0
    magnitude: float = 1.5
    letter: str = "Q"
    agency: str = "SYN"
    comments: list[str] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)


def record(event: Event, rng: random.Random, station_count: int = 12, amplitude_count: int = 6) -> Event:
    """Give the event P and S picks at its nearest stations, and amplitudes at the nearest of those."""
    paths = []
    for station, (latitude, longitude) in STATIONS.items():
        north_km = (latitude - event.latitude) * KM_PER_DEGREE
        east_km = (longitude - event.longitude) * KM_PER_DEGREE * math.cos(math.radians(event.latitude))
        paths.append((math.hypot(north_km, east_km), math.degrees(math.atan2(east_km, north_km)) % 360, station))
    for rank, (distance_km, azimuth_deg, station) in enumerate(sorted(paths)[:station_count]):
        path_km = math.hypot(distance_km, event.depth_km)
        for phase, velocity_km_s in (("Pg", P_KM_S), ("Sg", S_KM_S)):
            residual_s = rng.gauss(0, 0.1)
            time = event.time + timedelta(seconds=path_km / velocity_km_s + residual_s)
            event.readings.append(Reading(station, phase, time, distance_km, azimuth_deg, residual_s))
        if rank < amplitude_count:
            log_nm = event.magnitude + 2.09 - 1.11 * math.log10(path_km) - 0.00189 * path_km + rng.gauss(0, 0.1)
            peak_time = time + timedelta(seconds=rng.uniform(0.2, 2))
            event.readings.append(Reading(station, "IAML", peak_time, distance_km, azimuth_deg, 0, 10**log_nm))
    return event


def nordic_text(event: Event) -> str:
    time = _rounded(event.time, 100_000)
    stations = len({reading.station for reading in event.readings})
    lines = [
        f" {time.year} {time.month:2}{time.day:2} {time:%H%M} {_seconds(time):4.1f} L{event.letter}"
        f"{event.latitude:7.3f}{event.longitude:8.3f}{event.depth_km:5.1f}  {event.agency:3}{stations:3} 0.1"
        f"{event.magnitude:4.1f}L{event.agency:3}{'':16}1",
        f" GAP={90 + time.second:3}        0.31       1.2     1.6  3.2 -0.3384E+00  0.1270E+01  0.1667E+01E",
        *(f" {comment:78}3" for comment in event.comments),
        f" {f'{time:%Y-%m-%d-%H%M-%S}S.SYN___{stations:03}':78}6",
        HEADING,
    ]
    for reading in event.readings:
        at = _rounded(reading.time, 10_000)
        hour = at.hour + 24 * max(0, (at.date() - time.date()).days)
        start = f" {reading.station:5}HZ {'E' if reading.amplitude_nm is None else ' '}{reading.phase:8}"
        middle = f"{'':35}{reading.residual_s:5.2f}10"
        if reading.amplitude_nm is not None:
            middle = f"{'':5}{min(reading.amplitude_nm, 99999):7.1f} 0.20{'':25}"
        place = f"{reading.distance_km:5.0f} {int(reading.azimuth_deg):3} "
        lines.append(f"{start}{hour:2}{at.minute:02}{_seconds(at):6.2f}{middle}{place}")
    return "\n".join([*lines, " " * 80, ""])


def catalog(count: int, seed: int = 0, first_year: int = 2010, per_year: int = 20_000) -> Iterator[Event]:
    """Events with 30 phase lines each, at random times."""
    rng = random.Random(seed)
    time = datetime(first_year, 1, 1, tzinfo=UTC)
    for _ in range(count):
        time += timedelta(days=rng.expovariate(per_year / 365))
        place = rng.uniform(60, 68), rng.uniform(21, 31), rng.uniform(1, 30)
        yield record(Event(time, *place, 0.5 + rng.expovariate(2.3), rng.choice("QEP"), comments=["SYNTHETIC"]), rng)


def write_catalog(path: Path, count: int, seed: int = 0, first_year: int = 2010) -> Path:
    with path.open("w") as file:
        file.writelines(map(nordic_text, catalog(count, seed, first_year)))
    return path


def _rounded(time: datetime, step_us: int) -> datetime:
    return time.replace(microsecond=0) + timedelta(microseconds=round(time.microsecond / step_us) * step_us)


def _seconds(time: datetime) -> float:
    return time.second + time.microsecond / 1e6
