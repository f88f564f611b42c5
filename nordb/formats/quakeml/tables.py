"""Where each value stands in QuakeML. The reader and the writer both work from these tables.

A name that is no field of the record, such as ``pick_id``, is worked out by them.
"""

from nordb.formats.quakeml import codecs
from nordb.formats.quakeml.codecs import COUNT, DEGREES, METRES, NAME, REAL, TIME
from nordb.formats.quakeml.mapping import ElementMapping

_ID = {"public_id": ("@publicID", NAME)}
_AGENCY = {"agency": ("creationInfo/agencyID", NAME)}
_AUTHOR = _AGENCY | {"author": ("creationInfo/author", NAME)}
_PROVENANCE = {
    "method_id": ("methodID", NAME),
    "evaluation_mode": ("evaluationMode", codecs.MODE),
    "evaluation_status": ("evaluationStatus", codecs.STATUS),
    **_AUTHOR,
    "creation_time": ("creationInfo/creationTime", TIME),
}
_STREAM = {
    "network": ("waveformID/@networkCode", codecs.CODE),
    "station": ("waveformID/@stationCode", codecs.CODE),
    "location": ("waveformID/@locationCode", NAME),
    "channel": ("waveformID/@channelCode", codecs.CHANNEL),
}
_MAGNITUDE = {
    **_ID,
    "value": ("mag/value", REAL),
    "error": ("mag/uncertainty", REAL),
    "type": ("type", NAME),
    "origin_id": ("originID", NAME),
}

EVENT = ElementMapping(
    "event",
    2,
    {
        **_ID,
        "preferred_origin_id": ("preferredOriginID", NAME),
        "preferred_magnitude_id": ("preferredMagnitudeID", NAME),
        "preferred_mechanism_id": ("preferredFocalMechanismID", NAME),
        "event_type": ("type", codecs.EVENT_TYPE),
        "event_type_certainty": ("typeCertainty", codecs.CERTAINTY),
    },
    lists=("origin", "magnitude", "stationMagnitude", "pick", "amplitude", "focalMechanism", "comment"),
)
DESCRIPTION = ElementMapping("description", 3, {"text": ("text", NAME), "type": ("type", NAME)})
COMMENT = ElementMapping("comment", 3, {"public_id": ("@id", NAME), "text": ("text", codecs.TEXT)})

ORIGIN = ElementMapping(
    "origin",
    3,
    {
        **_ID,
        "time": ("time/value", TIME),
        "time_error_s": ("time/uncertainty", REAL),
        "latitude": ("latitude/value", codecs.bounded(-90, 90)),
        "latitude_error_km": ("latitude/uncertainty", DEGREES),
        "longitude": ("longitude/value", codecs.bounded(-360, 360)),
        "longitude_error_deg": ("longitude/uncertainty", REAL),
        "depth_km": ("depth/value", METRES),
        "depth_error_km": ("depth/uncertainty", METRES),
        "depth_flag": ("depthType", codecs.DEPTH_TYPE),
        "time_flag": ("timeFixed", codecs.FIXED),
        "epicenter_flag": ("epicenterFixed", codecs.FIXED),
        "used_phase_count": ("quality/usedPhaseCount", COUNT),
        "used_station_count": ("quality/usedStationCount", COUNT),
        "rms_s": ("quality/standardError", REAL),
        "azimuthal_gap_deg": ("quality/azimuthalGap", REAL),
        "nearest_station_km": ("quality/minimumDistance", DEGREES),
        "farthest_station_km": ("quality/maximumDistance", DEGREES),
        "horizontal_error_km": ("originUncertainty/horizontalUncertainty", METRES),
        "ellipse_minor_km": ("originUncertainty/minHorizontalUncertainty", METRES),
        "ellipse_major_km": ("originUncertainty/maxHorizontalUncertainty", METRES),
        "ellipse_azimuth_deg": ("originUncertainty/azimuthMaxHorizontalUncertainty", REAL),
        **_PROVENANCE,
    },
    lists=("arrival", "comment"),
)

ARRIVAL = ElementMapping(
    "arrival",
    4,
    {
        **_ID,
        "pick_id": ("pickID", NAME),
        "phase": ("phase", NAME),
        "azimuth_deg": ("azimuth", REAL),
        "distance_km": ("distance", DEGREES),
        "takeoff_angle_deg": ("takeoffAngle/value", REAL),
        "residual_s": ("timeResidual", REAL),
        "back_azimuth_residual_deg": ("backazimuthResidual", REAL),
        "weight_used": ("timeWeight", REAL),
    },
)
# What an arrival says that the preferred origin's picks say too.
ARRIVAL_VALUES = tuple(name for name in ARRIVAL.fields if name not in ("public_id", "pick_id", "phase"))

MAGNITUDE = ElementMapping("magnitude", 3, {**_MAGNITUDE, "station_count": ("stationCount", COUNT), **_PROVENANCE})
CONTRIBUTION = ElementMapping(
    "stationMagnitudeContribution",
    4,
    {"station_magnitude_id": ("stationMagnitudeID", NAME), "residual": ("residual", REAL), "weight": ("weight", REAL)},
)
STATION_MAGNITUDE = ElementMapping(
    "stationMagnitude",
    3,
    {**_MAGNITUDE, "amplitude_id": ("amplitudeID", NAME), "method_id": ("methodID", NAME), **_STREAM},
)

PICK = ElementMapping(
    "pick",
    3,
    {
        **_ID,
        "time": ("time/value", TIME),
        "time_error_s": ("time/uncertainty", REAL),
        **_STREAM,
        "apparent_velocity_km_s": ("horizontalSlowness/value", codecs.SLOWNESS),
        "back_azimuth_deg": ("backazimuth/value", REAL),
        "onset": ("onset", codecs.ONSET),
        "phase": ("phaseHint", NAME),
        "first_motion": ("polarity", codecs.POLARITY),
        "automatic": ("evaluationMode", codecs.AUTOMATIC),
        **_AUTHOR,
    },
)

AMPLITUDE = ElementMapping(
    "amplitude",
    3,
    {
        **_ID,
        "value": ("genericAmplitude/value", REAL),
        "type": ("type", NAME),
        "unit": ("unit", codecs.UNIT),
        "period_s": ("period/value", REAL),
        "snr": ("snr", REAL),
        "pick_id": ("pickID", NAME),
        **_STREAM,
        "magnitude_hint": ("magnitudeHint", NAME),
    },
)

_ANGLES = ("strike", "dip", "rake")
TENSOR_FIELDS = {f"m{axes}_n_m": f"M{axes}" for axes in ("rr", "tt", "pp", "rt", "rp", "tp")}
MECHANISM = ElementMapping(
    "focalMechanism",
    3,
    {
        **_ID,
        **{f"{angle}_deg": (f"nodalPlanes/nodalPlane1/{angle}/value", REAL) for angle in _ANGLES},
        **{f"{angle}_error_deg": (f"nodalPlanes/nodalPlane1/{angle}/uncertainty", REAL) for angle in _ANGLES},
        **{f"auxiliary_{angle}_deg": (f"nodalPlanes/nodalPlane2/{angle}/value", REAL) for angle in _ANGLES},
        "polarity_count": ("stationPolarityCount", COUNT),
        "misfit": ("misfit", REAL),
        "station_distribution_ratio": ("stationDistributionRatio", REAL),
        "scalar_moment_n_m": ("momentTensor/scalarMoment/value", REAL),
        **{name: (f"momentTensor/tensor/{tag}/value", REAL) for name, tag in TENSOR_FIELDS.items()},
        **_AGENCY,
    },
)
