"""The events of a relocation, with their catalog times."""

from collections.abc import Sequence

import numpy as np

from nordb import StoredSolution
from nordb_analysis.ellipsoid import Places
from nordb_analysis.location.onsets import Onsets, read_onsets
from nordb_analysis.location.pairs import Differences, Legs, catalog_differences
from nordb_analysis.location.settings import RelocateSettings
from nordb_analysis.sensors import Sensor, Sensors
from nordb_analysis.travel_times import TravelTimes


class Swarm:
    """Every event has a hypocentre. ``leg_onsets`` gives each leg's number among its event's onsets."""

    def __init__(
        self, events: Sequence[StoredSolution], sensors: Sensors, times: TravelTimes, settings: RelocateSettings
    ) -> None:
        self.events, self.finder, self.settings = events, sensors, settings
        self.sensor_numbers: dict[Sensor, int] = {}
        self.points = np.array([(e.summary.latitude, e.summary.longitude, e.summary.depth_km) for e in events], float)
        self.places = Places.at(self.points[:, 0], self.points[:, 1])
        self.onsets: list[Onsets] = [read_onsets(each.solution, sensors, times.model, settings) for each in events]
        columns = []
        for number, (onsets, depth_km) in enumerate(zip(self.onsets, self.points[:, 2], strict=True)):
            distances_km = self.places.take(number).paths_to(onsets.sensor_km).distance_km
            onsets.leave_out(distances_km > settings.max_distance_km, f"beyond {settings.max_distance_km:g} km")
            used = np.array([n for n in np.argsort(distances_km, kind="stable") if onsets.weight[n]], int)
            layer, is_s = times.model.layer_at(depth_km), onsets.is_s[used]
            columns.append(
                (
                    np.full(len(used), number),
                    np.array([self.number_of(onsets.sensors[each]) for each in used], int),
                    is_s, onsets.branch[used], used, onsets.time_s[used], onsets.weight[used],
                    1 / np.where(is_s, layer.vs_km_s, layer.vp_km_s),
                )
            )  # fmt: skip
        *legs, self.leg_onsets, travel_s, weight, slowness_s_km = map(np.concatenate, zip(*columns, strict=True))
        self.legs, points_km = Legs(*legs), self.places.below(self.points[:, 2])
        self.differences: Differences = catalog_differences(
            self.legs, travel_s, weight, points_km, slowness_s_km, settings
        )

    def number_of(self, sensor: Sensor) -> int:
        return self.sensor_numbers.setdefault(sensor, len(self.sensor_numbers))
