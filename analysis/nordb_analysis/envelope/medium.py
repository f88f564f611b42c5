"""A calibration's attenuation in the other usual measures."""

import math
from typing import Any

import numpy as np

from nordb import Attenuation, Calibration
from nordb_analysis.robust import fit_line

COLUMNS = (
    "freq_hz", "g0_per_m", "log_g0_spread", "b_per_s", "log_b_spread", "event_count", "q_scattering", "q_intrinsic",
    "q_total", "albedo", "mean_free_path_km", "absorption_length_km",
)  # fmt: skip


def medium_rows(calibration: Calibration) -> list[dict[str, Any]]:
    return [_row(band, calibration.settings["s_velocity_m_s"]) for band in calibration.attenuation]


def _row(band: Attenuation, velocity_m_s: float) -> dict[str, Any]:
    g0, b, angular = band.g0_per_m, band.b_per_s, 2 * math.pi * band.frequency_hz
    values: list[Any] = [band.frequency_hz, g0, band.log_g0_spread, b, band.log_b_spread, band.event_count]
    if g0 and b:
        rate = g0 * velocity_m_s
        values += [
            angular / rate,
            angular / b,
            angular / (rate + b),
            rate / (rate + b),
            1e-3 / g0,
            velocity_m_s / b / 1e3,
        ]
    return dict.fromkeys(COLUMNS) | dict(zip(COLUMNS, values, strict=False))


def power_laws(calibration: Calibration) -> dict[str, dict[str, float]]:
    """Q = q0 * f ** exponent, for each Q that three bands have."""
    rows, laws = [row for row in medium_rows(calibration) if row["q_total"]], {}
    for name in ("q_scattering", "q_intrinsic", "q_total"):
        if line := fit_line(np.log10([row["freq_hz"] for row in rows]), np.log10([row[name] for row in rows])):
            laws[name] = {"q0": 10**line.intercept, "exponent": line.slope, "exponent_error": line.slope_error}
    return laws
