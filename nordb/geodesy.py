"""Distances on a spherical Earth, good to 0.5 %."""

from math import asin, cos, pi, radians, sin, sqrt

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * pi / 180


def distance_km(latitude_1: float, longitude_1: float, latitude_2: float, longitude_2: float) -> float:
    haversine = (
        sin(radians(latitude_2 - latitude_1) / 2) ** 2
        + cos(radians(latitude_1)) * cos(radians(latitude_2)) * sin(radians(longitude_2 - longitude_1) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * asin(min(1.0, sqrt(haversine)))


def wrap_longitude(longitude: float) -> float:
    """The same meridian within -180 to 180."""
    return longitude if -180 <= longitude <= 180 else round((longitude + 180) % 360 - 180, 10)
