"""A double couple from first motions, after Hardebeck & Shearer (2002). No database is involved."""

from functools import cache
from typing import NamedTuple

import numpy as np

from nordb_analysis.ellipsoid import azimuthal_gap_deg
from nordb_analysis.mechanism import geometry
from nordb_analysis.mechanism.settings import MechanismSettings
from nordb_analysis.robust import Floats

_MOST_AVERAGED = 500
_LEAST_ALLOWANCE = 2.0
_MECHANISMS_AT_A_TIME = 2048  # so that the work array stays in the cache
_FIRST, _SECOND = np.triu_indices(3)
# Grade, least probability, largest plane error, largest misfit, least station distribution ratio.
_GRADES = (("A", 0.8, 25, 0.15, 0.5), ("B", 0.6, 35, 0.2, 0.4), ("C", 0.5, 45, 0.3, 0.3))


class Readings(NamedTuple):
    """A polarity is 1 for up or -1 for down."""

    azimuth_deg: Floats
    takeoff_deg: Floats
    takeoff_error_deg: Floats
    polarity: Floats
    weight: Floats

    def gaps_deg(self) -> tuple[float, float]:
        """In azimuth and in take-off angle, with every ray turned into one hemisphere."""
        trend, plunge = geometry.trend_and_plunge(geometry.ray_vectors(self.azimuth_deg, self.takeoff_deg)).T
        return azimuthal_gap_deg(trend), float(np.diff(np.sort(np.append(plunge, [0, 90]))).max())


class Fit(NamedTuple):
    """``errors_deg`` are of the plane and of its auxiliary; ``wrong`` marks the readings that do not fit."""

    plane_deg: Floats
    errors_deg: tuple[float, float]
    probability: float
    misfit: float
    station_distribution_ratio: float
    wrong: np.ndarray

    @property
    def grade(self) -> str:
        for grade, probability, error_deg, misfit, ratio in _GRADES:
            sure = self.probability > probability and sum(self.errors_deg) / 2 <= error_deg
            if sure and self.misfit <= misfit and self.station_distribution_ratio >= ratio:
                return grade
        return "D"


@cache
def _grid(step_deg: float) -> tuple[Floats, Floats, Floats]:
    """Normals, slips and moment tensors of half of all double couples, evenly. The others have the opposite slip."""
    null = geometry.even_directions(round(2 * np.pi / np.radians(step_deg) ** 2))
    normals = geometry.perpendiculars(null, np.linspace(0, np.pi / 2, round(90 / step_deg), endpoint=False))
    normals, slips = normals.reshape(-1, 3), np.cross(null[:, None], normals).reshape(-1, 3)
    tensors = normals[:, _FIRST] * slips[:, _SECOND] + normals[:, _SECOND] * slips[:, _FIRST]
    return normals, slips, (tensors * np.where(_FIRST == _SECOND, 1, 2)).astype(np.float32)


def acceptable_set(readings: Readings, settings: MechanismSettings) -> tuple[Floats, Floats]:
    """Normals and slips of every mechanism that fits well enough in some trial."""
    normals, slips, tensors = _grid(settings.grid_deg)
    noise = np.random.default_rng(0).normal(size=(2, settings.trials, len(readings.weight)))
    noise[:, 0] = 0
    rays = geometry.ray_vectors(
        readings.azimuth_deg + settings.azimuth_error_deg * noise[0],
        readings.takeoff_deg + readings.takeoff_error_deg * noise[1],
    )
    products = (rays[..., _FIRST] * rays[..., _SECOND] * readings.polarity[:, None]).astype(np.float32)
    weight, total = readings.weight.astype(np.float32), float(readings.weight.sum())
    expected = settings.wrong_share * total
    accepted, wrong = np.zeros((2, len(tensors)), bool), np.empty((2, len(tensors)), np.float32)
    for trial in products:
        for start in range(0, len(tensors), _MECHANISMS_AT_A_TIME):
            some = slice(start, start + _MECHANISMS_AT_A_TIME)
            wrong[0, some] = weight @ (trial @ tensors[some].T < 0).astype(np.float32)
        wrong[1] = total - wrong[0]
        accepted |= wrong <= max(wrong.min() + max(expected / 2, _LEAST_ALLOWANCE), expected) + 1e-3
    opposite, which = np.nonzero(accepted)
    return normals[which], slips[which] * np.where(opposite, -1, 1)[:, None]


def preferred_fits(readings: Readings, normals: Floats, slips: Floats, settings: MechanismSettings) -> list[Fit]:
    """The most probable first. Each is the mean of what the ones before it left, without its outliers."""
    chosen = np.random.default_rng(0).permutation(len(normals))[:_MOST_AVERAGED]
    normals, slips = normals[chosen], slips[chosen]
    left, fits = np.arange(len(normals)), list[Fit]()
    while len(left) and (not fits or len(left) >= settings.second_probability * len(normals)) and len(fits) < 4:
        near = left
        while True:
            mean = geometry.mean_vectors(normals[near], slips[near])
            angles_deg = geometry.rotation_angles_deg(normals[near], slips[near], *mean)
            if not (outliers := int((angles_deg > settings.probability_angle_deg).sum())):
                break
            near = near[np.argsort(angles_deg)[: -max(outliers // 4, 1)]]
        fits.append(_fit(readings, normals, slips, mean, len(near) / len(normals)))
        left = np.setdiff1d(left, near)
    best, *others = sorted(fits, key=lambda fit: -fit.probability)
    return [best, *(fit for fit in others if fit.probability >= settings.second_probability)]


def _fit(readings: Readings, normals: Floats, slips: Floats, mean: tuple[Floats, Floats], probability: float) -> Fit:
    first, second = (
        float(np.sqrt(np.mean(geometry.axis_angles_deg(vectors, middle) ** 2)))
        for vectors, middle in zip(geometry.aligned(normals, slips, *mean), mean, strict=True)
    )
    radiation = geometry.p_radiation(*mean, geometry.ray_vectors(readings.azimuth_deg, readings.takeoff_deg))
    weights, wrong = readings.weight * np.sqrt(np.abs(radiation)), radiation * readings.polarity < 0
    misfit, ratio = weights[wrong].sum() / weights.sum(), weights.sum() / readings.weight.sum()
    return Fit(geometry.plane_angles(*mean), (first, second), probability, float(misfit), float(ratio), wrong)
