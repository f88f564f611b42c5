"""Source parameters from the spectra of direct waves."""

from nordb_analysis.spectral.fitting import fit_event
from nordb_analysis.spectral.paths import Paths
from nordb_analysis.spectral.running import compute_spectral, site_terms_from, spectral_step
from nordb_analysis.spectral.settings import MODELS, SpectralModel, SpectralSettings

__all__ = [
    "MODELS",
    "Paths",
    "SpectralModel",
    "SpectralSettings",
    "compute_spectral",
    "fit_event",
    "site_terms_from",
    "spectral_step",
]
