"""Writes a synthetic swarm, with first motions for its largest events.

Usage: python examples/make_swarm.py FILE
"""

import sys
from datetime import UTC, datetime, timedelta

import numpy as np

import nordb
from nordb_analysis.mechanism.geometry import fault_vectors, p_radiation, ray_vectors

FAMILIES_DEG = np.array([(330, 50, 45), (30, 50, 135), (10, 40, 90)])
EVENTS, WITH_FIRST_MOTIONS, STATIONS = 150, 9, 20


def swarm() -> list[nordb.Solution]:
    random, solutions = np.random.default_rng(7), []
    magnitudes = (random.exponential(1 / np.log(10), EVENTS) - 0.05).round(1)
    for days, magnitude, rank in zip(
        np.sort(random.gamma(3, 1, EVENTS)), magnitudes, np.argsort(np.argsort(-magnitudes)), strict=True
    ):
        time = datetime(2024, 5, 1, tzinfo=UTC) + timedelta(seconds=round(86400 * days, 1))
        along, across, depth_km = random.normal((0, 0, 6), (0.004, 0.001, 0.2))
        place = {
            "latitude": round(61 + along, 3),
            "longitude": round(25 - along + across, 3),
            "depth_km": round(depth_km, 1),
        }
        origin = nordb.Origin(time, agency="SYN", distance_class="L", event_letter="Q", **place)
        solution = nordb.Solution(origins=[origin], magnitudes=[nordb.Magnitude(float(magnitude), "ML", agency="SYN")])
        solution.comments = [nordb.Comment("SYNTHETIC")]
        plane = fault_vectors(FAMILIES_DEG[rank % 3] + random.normal(0, 8, 3))
        for n in range(STATIONS if rank < WITH_FIRST_MOTIONS else 0):
            distance_km, azimuth_deg = 1.0 + n, n * 137 % 360
            takeoff_deg = round(180 - np.degrees(np.arctan2(distance_km, depth_km)))
            is_up = p_radiation(*plane, ray_vectors(azimuth_deg, takeoff_deg)) > 0
            onset = time + timedelta(seconds=round(np.hypot(distance_km, depth_km) / 6.22, 2))
            ray = {"distance_km": distance_km, "azimuth_deg": azimuth_deg, "takeoff_angle_deg": takeoff_deg}
            solution.picks.append(
                nordb.Pick(f"SW{n:02}", phase="P", time=onset, first_motion="C" if is_up else "D", **ray)
            )
        solutions.append(solution)
    return solutions


if __name__ == "__main__":
    nordb.write(swarm(), sys.argv[1])
