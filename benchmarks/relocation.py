"""`nordb relocate` on the Calaveras fault against hypoDD's stated CPU time, and with ten times as many events.

The CPU time is that of the whole process and of the database server. Usage: python -m benchmarks.relocation
"""

import os
from pathlib import Path

import nordb
from benchmarks.measure import EXAMPLES, SHARED_DATA, Usage, one_core, report, run_nordb, scratch_catalog
from benchmarks.swarms import Network

# hypoDD 2.1b with ph2dt, on this kind of machine. It is Fortran, and on no package index.
HYPODD_CPU_S = {"catalog times": 8.9, "with dt.cc": 28.0}
EVENTS = 500


def calaveras() -> None:
    folder = SHARED_DATA / "calaveras"
    for (name, baseline_s), cc in zip(HYPODD_CPU_S.items(), ([], ["--cc", str(folder / "dt.cc")]), strict=True):
        with scratch_catalog():
            run_nordb("insert", folder / "events.xml.gz")
            run_nordb("station", "import", folder / "stations.csv")
            settings = os.fspath(EXAMPLES / "calaveras.toml")
            # On one core the wall time bounds the CPU time of client and server together.
            usage = run_nordb("relocate", "--model", folder / "velocity_model.csv", "--config", settings, *cc)
            report(f"Calaveras, {name}", usage.wall_s, "s")
            report("  of hypoDD's CPU time", usage.wall_s / baseline_s, "", at_most=0.5)


def synthetic(folder: Path, count: int) -> Usage:
    network = Network(20, 60)
    stations, model = network.write(folder)
    nordb.write(network.swarm(count, length_km=count / 100)[1], folder / "swarm.xml")
    run_nordb("insert", folder / "swarm.xml")
    run_nordb("station", "import", stations)
    usage = run_nordb("relocate", "--model", model)
    report(f"{count:,} synthetic events", usage.wall_s, "s")
    report("  memory", usage.peak_mb, "MB")
    return usage


def run() -> None:
    one_core()
    calaveras()
    usages = []
    for count in (EVENTS, 10 * EVENTS):
        with scratch_catalog() as folder:
            usages.append(synthetic(folder, count))
    report("ten times the events: time", usages[1].wall_s / usages[0].wall_s, "times", at_most=15)
    report("ten times the events: memory", usages[1].peak_mb / usages[0].peak_mb, "times", at_most=15)


if __name__ == "__main__":
    run()
