"""Local magnitude from stored amplitudes or from waveforms."""

from nordb_analysis.local_magnitude.averaging import Reading, local_magnitude
from nordb_analysis.local_magnitude.running import compute_magnitudes, magnitude_step
from nordb_analysis.local_magnitude.scales import SCALES, MagnitudeSettings, Scale

__all__ = ["SCALES", "MagnitudeSettings", "Reading", "Scale", "compute_magnitudes", "local_magnitude", "magnitude_step"]
