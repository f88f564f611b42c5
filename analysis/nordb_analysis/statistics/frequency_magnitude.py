"""Completeness magnitude and b-value. Magnitudes are whole numbers of bins, so that no comparison hangs on rounding."""

import math
from typing import Any, NamedTuple

import numpy as np

from nordb_analysis.robust import Floats
from nordb_analysis.statistics.settings import StatsSettings

_STABILITY_RANGE = 0.5
_BOOTSTRAP_SAMPLES = 200
COLUMNS = (
    "mc", "mc_error", "count_above_mc", "b_value", "b_error", "a_value", "b_aki_utsu",
    "b_positive", "b_positive_error", "b_positive_count",
)  # fmt: skip


class BValue(NamedTuple):
    value: float
    error: float


def binned(magnitudes: Floats | float, width: float) -> np.ndarray:
    return np.asarray(np.floor(np.asarray(magnitudes) / width + 0.5 + 1e-9), int)


def b_value(counts: np.ndarray, width: float, least: int) -> BValue | None:
    """Tinti & Mulargia, with Shi & Bolt's error, from the counts of the bins from the threshold up."""
    total, excess = int(counts.sum()), np.arange(len(counts)) * width
    if total < least or not counts[1:].any():
        return None
    mean = float(counts @ excess) / total
    value = math.log10(1 + width / mean) / width
    return BValue(value, math.log(10) * value**2 * math.sqrt(counts @ (excess - mean) ** 2 / total / (total - 1)))


def _completeness(counts: np.ndarray, settings: StatsSettings) -> int | None:
    """As a number of bins above the first."""
    if settings.mc_method == "curvature":
        return int(counts.argmax() + binned(settings.mc_correction, settings.bin_width))
    steps = max(round(_STABILITY_RANGE / settings.bin_width), 2)
    values = [b_value(counts[start:], settings.bin_width, 2) for start in range(len(counts))]
    for start, own in enumerate(values):
        ahead = [each.value for each in values[start : start + steps] if each]
        if own and len(ahead) == steps and abs(np.mean(ahead) - own.value) < own.error:
            return start
    return None


def frequency_magnitude(magnitudes: Floats, settings: StatsSettings) -> dict[str, Any]:
    """The magnitudes are in order of time. What there are too few events for is None."""
    values: dict[str, Any] = dict.fromkeys(COLUMNS)
    width, least = settings.bin_width, settings.min_events
    if not len(magnitudes):
        return values
    bins = binned(magnitudes, width)
    counts = np.bincount(bins - bins.min())
    if settings.mc is not None:
        threshold = int(binned(settings.mc, width))
    elif len(bins) >= least and (start := _completeness(counts, settings)) is not None:
        threshold = int(bins.min()) + start
        samples = np.random.default_rng(0).multinomial(len(bins), counts / len(bins), _BOOTSTRAP_SAMPLES)
        starts = [found for sample in samples if (found := _completeness(sample, settings)) is not None]
        values["mc_error"] = width * float(np.std(starts)) if starts else None
    else:
        return values
    excess = bins[bins >= threshold] - threshold
    values["mc"], values["count_above_mc"] = threshold * width, len(excess)
    if found_b := b_value(np.bincount(excess), width, least):
        values["b_value"], values["b_error"] = found_b
        values["a_value"] = math.log10(len(excess)) + found_b.value * threshold * width
        values["b_aki_utsu"] = math.log10(math.e) / (width * (float(excess.mean()) + 0.5))
    # b-positive: the steps up from one event to the next do not suffer from what a large one hides.
    rises = np.diff(excess) - max(int(binned(settings.least_difference or width, width)), 1)
    values["b_positive_count"] = int((rises >= 0).sum())
    if positive := b_value(np.bincount(rises[rises >= 0]), width, least):
        values["b_positive"], values["b_positive_error"] = positive
    return {name: round(value, 6) if isinstance(value, float) else value for name, value in values.items()}
