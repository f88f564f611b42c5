"""Means and lines that a few wild values do not move (Huber 1964), with the median absolute deviation as scale."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[Any]

HUBER_K = 1.345
_MAD_OF_A_NORMAL = 0.6744897501960817
_FEWEST_FOR_A_SCALE = 5
_ITERATIONS = 100


class Mean(NamedTuple):
    value: float
    spread: float | None  # stands for the standard deviation; None for a single value
    size: int


class Line(NamedTuple):
    slope: float
    intercept: float
    slope_error: float
    intercept_error: float


def robust_scale(residuals: Floats) -> float:
    return float(np.median(np.abs(residuals))) / _MAD_OF_A_NORMAL


def huber_weights(residuals: Floats) -> Floats:
    limit = HUBER_K * robust_scale(residuals)
    return limit / np.maximum(np.abs(residuals), limit) if limit > 0 else (residuals == 0).astype(float)


def robust_mean(values: ArrayLike) -> Mean:
    """Below five values there is no telling an outlier, and this is the plain mean."""
    array = np.asarray(values, float)
    mean = float(array.mean())
    if len(array) < _FEWEST_FOR_A_SCALE:
        return Mean(mean, float(array.std(ddof=1)) if len(array) > 1 else None, len(array))
    for _ in range(_ITERATIONS):
        before, mean = mean, float(np.average(array, weights=huber_weights(array - mean)))
        if abs(mean - before) < 1e-9:
            break
    return Mean(mean, robust_scale(array - mean), len(array))


def fit_line(x: ArrayLike, y: ArrayLike, robust: bool = False) -> Line | None:
    """y on x. None with under three points, or if all x are the same."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    if len(x) < 3 or np.ptp(x) == 0:
        return None
    design, weights = np.column_stack([x, np.ones_like(x)]), np.ones_like(x)
    for _ in range(_ITERATIONS if robust and len(x) >= _FEWEST_FOR_A_SCALE else 1):
        used, inverse = weights, np.linalg.pinv(design.T @ (design * weights[:, None]))
        slope, intercept = inverse @ (design.T @ (weights * y))
        residuals = y - slope * x - intercept
        weights = huber_weights(residuals)
        if np.abs(weights - used).max() < 1e-9 or robust_scale(residuals) < 1e-12:
            break
    errors = np.sqrt(np.diag(inverse) * np.sum(used * residuals**2) / (len(x) - 2))
    return Line(float(slope), float(intercept), float(errors[0]), float(errors[1]))
