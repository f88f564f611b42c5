"""Small files with faults that other readers had. The right values are in the traps' expected.json."""

import json

import pytest

from tests.support import exported, read_with_problems, utc


def named(origin, *names):
    return {name: getattr(origin, name) for name in names}


def times(picks):
    return [f"{pick.time:%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z" for pick in picks]


# For each trap, what is at stake in it, as NorDB holds it.
AT_STAKE = {
    "seconds_overflow": lambda s: {"pick_times": times(s.picks)},
    "zero_seconds": lambda s: {
        "first_pick_time": times(s.picks)[0],
        "first_pick_residual_s": s.picks[0].residual_s,
        "first_pick_azimuth_deg": s.picks[0].azimuth_deg,
    },
    "station_count_unknown_type": lambda s: {
        "used_station_count": s.origin.used_station_count,
        "event_type_letter": s.origin.event_letter if s.event_type == "not reported" else s.event_type,
    },
    "helsinki_error_line": lambda s: {
        **named(s.origin, "azimuthal_gap_deg", "time_error_s"),
        "latitude_error": s.origin.latitude_error_km,
        "longitude_error": s.origin.longitude_error_km,
        "magnitude_error": s.magnitude.error,
        "first_pick_snr": s.picks[0].snr,
        "first_pick_takeoff_angle": s.picks[0].takeoff_angle_deg,
        "second_pick_phase": s.picks[1].phase,
        "second_pick_time": times(s.picks)[1],
        "amplitude_nm": s.amplitudes[0].value,
        "amplitude_period_s": s.amplitudes[0].period_s,
        "event_type_letter": s.origin.event_letter,
    },
    "bad_covariance": lambda s: {
        **named(s.origin, "cov_xy_km2", "latitude_error_km", "longitude_error_km"),
        "error_ellipse": s.origin.ellipse_major_km,
    },
    "gap_and_errors": lambda s: named(
        s.origin, "azimuthal_gap_deg", "time_error_s", "rms_s", "latitude_error_km", "longitude_error_km",
        "depth_error_km",
    ),
    "iaml_nanometres": lambda s: {
        "amplitudes_nm": [a.value for a in s.amplitudes if (a.unit, a.type) == ("nm", "IAML")],
        "periods_s": [a.period_s for a in s.amplitudes],
    },
    "weights": lambda s: {
        "input_weight_codes": [pick.weight_code for pick in s.picks],
        "residuals_s": [pick.residual_s for pick in s.picks],
    },
    "long_phase": lambda s: {
        "phases": [pick.phase for pick in s.picks],
        "input_weight_codes": [pick.weight_code for pick in s.picks],
        "polarities": [pick.first_motion for pick in s.picks],
        "automatic": [pick.automatic for pick in s.picks],
    },
    "compact": lambda s: {"origins_per_event": [len(s.origins)] * 3},
    "nordic2_baz_first": lambda s: {
        "waveform_id": "{0.network}.{0.station}.{0.location}.{0.channel}".format(s.onsets[0]),
        "phase": s.onsets[0].phase,
        "polarity": s.onsets[0].first_motion,
        "backazimuth_deg": s.onsets[0].back_azimuth_deg,
        "apparent_velocity_km_s": s.onsets[0].apparent_velocity_km_s,
        "amplitude_type": s.amplitudes[0].type,
        "amplitude_nm": s.amplitudes[0].value,
        "amplitude_period_s": s.amplitudes[0].period_s,
    },
    "latin1_comment": lambda s: {"comment": s.comments[0].text},
    "mechanism_and_tensor": lambda s: {
        "strike_dip_rake": [s.mechanisms[0].strike_deg, s.mechanisms[0].dip_deg, s.mechanisms[0].rake_deg],
        **{f"{name}_newton_m": getattr(s.mechanisms[1], f"{name}_n_m") for name in ("mtt", "mpp", "mtp")},
        "scalar_moment_newton_m": s.mechanisms[1].scalar_moment_n_m,
        "tensor_depth_km": s.mechanisms[1].centroid_depth_km,
        "tensor_mw": s.mechanisms[1].magnitude,
    },
    "high_accuracy": lambda s: {"origin_count": len(s.origins), "rms_s": s.origin.rms_s},
}  # fmt: skip


@pytest.mark.parametrize("name", AT_STAKE)
def test_trap(shared_data, cli, catalog, name):
    expected = json.loads((shared_data / "traps" / "expected.json").read_text("utf-8"))[f"{name}.nordic"]
    cli("insert", "--strict", shared_data / "traps" / f"{name}.nordic")
    found = cli.json("search")
    assert len(found) == expected["event_count"]
    assert utc(found[0]["time"]) == utc(expected["origin_time"])
    for key in ("latitude", "longitude", "depth_km", "magnitude", "magnitude_type", "pick_count"):
        assert found[0][key] == expected.get(key, expected.get(f"preferred_{key}"))

    stored = catalog.get(found[0]["solution_id"])
    assert len(stored.picks) == expected["phase_line_count"]
    # The QuakeML values are checked with the QuakeML writer.
    elsewhere = ("rule", "encoding", "degree_tolerance", "quakeml_")
    at_stake = {key: value for key, value in expected["at_stake"].items() if not key.startswith(elsewhere)}
    assert AT_STAKE[name](stored) == at_stake
    assert read_with_problems(exported(catalog, rewrite=True))[0][0] == stored
