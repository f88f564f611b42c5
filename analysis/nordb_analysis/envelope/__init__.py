"""Envelope inversion after Eulenfeld & Wegler (2016), staged as in Eulenfeld et al. (2023)."""

from nordb_analysis.envelope.calibrating import calibrate, calibration_from, invert_event
from nordb_analysis.envelope.medium import medium_rows, power_laws
from nordb_analysis.envelope.observing import observe
from nordb_analysis.envelope.qopen_results import read_qopen_results
from nordb_analysis.envelope.settings import EnvelopeSettings
from nordb_analysis.envelope.sources import (
    compute_sources,
    envelope_step,
    fit_spectrum,
    source_settings,
    source_spectrum_of,
)

__all__ = [
    "EnvelopeSettings",
    "calibrate",
    "calibration_from",
    "compute_sources",
    "envelope_step",
    "fit_spectrum",
    "invert_event",
    "medium_rows",
    "observe",
    "power_laws",
    "read_qopen_results",
    "source_settings",
    "source_spectrum_of",
]
