"""A rerun of `nordb ingest` over 10,000 unchanged files, against ObsPy reading 500 Nordic events.

Usage: python -m benchmarks.ingest
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nordb
from benchmarks import synthetic

FILE_COUNT = 10_000
OBSPY_EVENT_COUNT = 500
TARGET_RATIO = 1.0
_READ_WITH_OBSPY = "import sys, obspy; print(len(obspy.read_events(sys.argv[1], 'NORDIC')))"


def _timed(arguments: list[str], home: Path) -> tuple[float, str]:
    environment = {name: value for name, value in os.environ.items() if name != "NORDB_URL"} | {"NORDB_HOME": str(home)}
    started = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True, check=True)
    return time.perf_counter() - started, done.stdout


def run() -> dict[str, float]:
    """Whole processes, each the best of three."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch).chmod(0o711)
        home, folder = Path(scratch, "home"), Path(scratch, "incoming")
        for number, event in enumerate(synthetic.catalog(FILE_COUNT)):
            path = folder / f"{event.time:%Y/%m}" / f"{number:05}.nordic"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(synthetic.nordic_text(event))
        sample = synthetic.write_catalog(Path(scratch, "sample.nordic"), OBSPY_EVENT_COUNT)
        ingest = ["-m", "nordb_cli", "ingest", str(folder), "-f", "json"]
        try:
            first_s, output = _timed(ingest, home)
            assert json.loads(output)["inserted"] == FILE_COUNT, output
            reruns, readings = [], []
            for _ in range(3):
                reruns.append(_timed(ingest, home))
                readings.append(_timed(["-c", _READ_WITH_OBSPY, str(sample)], home))
        finally:
            nordb.EmbeddedServer(home).stop()
    assert all(json.loads(output)["unchanged"] == FILE_COUNT for _, output in reruns)
    assert all(int(output) == OBSPY_EVENT_COUNT for _, output in readings)
    rerun_s, obspy_s = min(reruns)[0], min(readings)[0]
    print(f"first ingest of {FILE_COUNT:,} files: {first_s:.2f} s")
    print(f"rerun over them, unchanged: {rerun_s:.2f} s")
    print(f"ObsPy reading {OBSPY_EVENT_COUNT} events: {obspy_s:.2f} s")
    print(f"rerun / ObsPy: {rerun_s / obspy_s:.2f} (target: below {TARGET_RATIO:g})")
    return {"first_s": first_s, "rerun_s": rerun_s, "obspy_s": obspy_s, "ratio": rerun_s / obspy_s}


if __name__ == "__main__":
    sys.exit(run()["ratio"] >= TARGET_RATIO)
