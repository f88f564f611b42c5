"""An ordinary user under row policies, against the catalog's owner, as whole processes.

Usage: python -m benchmarks.access [--years N]
"""

import argparse
import os
from statistics import median

import nordb
from benchmarks.catalog import EVENTS_A_YEAR, FIRST_YEAR, SEARCH_REPEATS
from benchmarks.measure import report, run_nordb, scratch_catalog
from benchmarks.synthetic import write_catalog

INSERT_REPEATS = 2


def run(years: int) -> None:
    with scratch_catalog() as folder:
        os.environ["NORDB_NEW_PASSWORD"] = "only for this benchmark"
        run_nordb("createuser", "user", "analyst")
        logins = {"owner": nordb.EmbeddedServer().url, "user": nordb.EmbeddedServer().url.replace("nordb@", "analyst@")}
        inserts_s = dict.fromkeys(logins, 0.0)
        for year, who in enumerate([*logins] * INSERT_REPEATS):
            path = write_catalog(folder / "year.nordic", EVENTS_A_YEAR, year, FIRST_YEAR + 2 * year)
            inserts_s[who] += run_nordb("--db", logins[who], "insert", "--privacy", "secure", path).wall_s
        report("the user's insert", INSERT_REPEATS * EVENTS_A_YEAR / inserts_s["user"], "events/s")
        report("  of the owner's rate", 100 * inserts_s["owner"] / inserts_s["user"], "%", at_least=60)
        if rest := max(years - 2 * INSERT_REPEATS, 0):
            run_nordb("insert", write_catalog(path, rest * EVENTS_A_YEAR, 9, FIRST_YEAR + 4 * INSERT_REPEATS))
        searches_s: dict[str, list[float]] = {who: [] for who in logins}
        for day in range(1, SEARCH_REPEATS + 1):
            for who, url in logins.items():
                searches_s[who].append(run_nordb("--db", url, "search", "--date", f"{FIRST_YEAR}-06-{day:02}").wall_s)
        report(f"the user's one-day search at {years * EVENTS_A_YEAR:,}", median(searches_s["user"]), "s")
        report("  over the owner's", median(searches_s["user"]) / median(searches_s["owner"]), "times", at_most=1.5)
        report("backup", run_nordb("backup", "create").wall_s, "s")
        report("restore", run_nordb("backup", "restore", "latest", "--yes", "--no-backup").wall_s, "s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=10)
    run(**vars(parser.parse_args()))
