"""The 24 Northridge events against SKHASH 1.1.5, as whole processes on one core, with the same readings and settings.

Usage: python -m benchmarks.mechanism [--skhash PATH]
"""

import argparse
import csv
from pathlib import Path

from benchmarks.measure import SHARED_DATA, Usage, measure, one_core, report, run_nordb, scratch_catalog

DATA = SHARED_DATA / "northridge"
_COLUMNS = {
    "event_id": "event_id",
    "station": "station",
    "channel": "channel",
    "sr_dist_km": "distance_km",
    "azimuth": "azimuth_deg",
    "azimuth_uncertainty": "azimuth_uncertainty_deg",
    "takeoff_uncertainty": "takeoff_uncertainty_deg",
}


def skhash_usage(program: str, folder: Path) -> Usage:
    with (DATA / "polarities.csv").open() as source, (folder / "polarities.csv").open("w") as target:
        table = csv.writer(target)
        table.writerow([*_COLUMNS, "network", "location", "takeoff", "p_polarity"])
        for number, row in enumerate(csv.DictReader(source)):
            polarity = int(row["polarity"]) * (1 if row["onset"] == "impulsive" else 0.5)
            table.writerow([*map(row.get, _COLUMNS.values()), "CI", number, 180 - float(row["takeoff_deg"]), polarity])
    settings = {"fpfile": folder / "polarities.csv", "outfile1": folder / "out.csv", "maxout": 300, "prob_max": 0.25}
    (folder / "control").write_text("".join(f"${name}\n{value}\n\n" for name, value in settings.items()))
    usage = measure([program, folder / "control"])
    with (folder / "out.csv").open() as results:
        assert len({row["event_id"] for row in csv.DictReader(results)}) == 24
    return usage


def run(skhash: str) -> None:
    one_core()
    with scratch_catalog() as folder:
        run_nordb("insert", DATA / "events.xml")
        own, peer = run_nordb("mechanism"), skhash_usage(skhash, folder)
    report("nordb mechanism", own.wall_s, "s")
    report("  memory", own.peak_mb, "MB", at_most=300)
    report("SKHASH", peer.wall_s, "s")
    report("  memory", peer.peak_mb, "MB")
    report("  over NorDB's time", peer.wall_s / own.wall_s, "times", at_least=10)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skhash", default="SKHASH", help="its command, after `pip install SKHASH==1.1.5`")
    run(**vars(parser.parse_args()))
