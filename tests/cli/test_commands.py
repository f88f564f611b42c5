"""The command-line contract: exit codes, streams, formats."""

import csv
import gzip
import io
import json
import os
import subprocess
import sys

import pytest

from benchmarks import synthetic
from tests.formats.nordic.samples import EVENT, LATER_EVENT, ORIGIN, comment, event
from tests.support import EXAMPLES, NORDB, put, start_nordb

BULLETIN = EXAMPLES / "bulletin.nordic"


def test_search_keys_and_formats(cli):
    assert cli.json("insert", BULLETIN)["inserted"] == 8
    rows = cli.json("search")
    assert dict(list(rows[0].items())[:11]) == {
        "root_id": 1, "solution_id": 1, "solution_type": "O", "time": "2024-02-27T03:12:41.300000Z",
        "latitude": 65.93, "longitude": 29.48, "depth_km": 14.2, "magnitude": 1.8, "magnitude_type": "ML",
        "event_type": "earthquake", "pick_count": 10,
    }  # fmt: skip
    table = list(csv.DictReader(io.StringIO(cli("search", "-f", "csv").stdout)))
    assert [row["time"] for row in table] == [row["time"] for row in rows]
    feature = json.loads(cli("search", "-f", "geojson").stdout)["features"][0]
    assert (feature["geometry"]["coordinates"], feature["properties"]) == ([29.48, 65.93], rows[0])
    assert len(cli("search").stdout.splitlines()) == 9
    assert cli("search", "--count").stdout == "8\n"
    assert "cut the list short" in cli("search", "--limit", 7).stderr
    assert cli("search", "--limit", 8).stderr == ""


def test_no_match_is_success(cli):
    assert cli.json("search") == []
    assert json.loads(cli("search", "-f", "geojson").stdout)["features"] == []
    assert cli("search", "-f", "nordic").stdout == cli("search").stdout == ""


def test_folders_gzip_and_stdin(cli, tmp_path):
    month = tmp_path / "REA" / "TEST_" / "2021" / "05"
    month.mkdir(parents=True)
    (month / "17-1204-30L.S202105").write_text(EVENT, "utf-8")
    (month / "17-1504-30L.S202105.gz").write_bytes(gzip.compress(LATER_EVENT.encode()))
    (month / ".hidden").write_text("junk")
    (month / "loop").symlink_to(tmp_path)
    assert list(cli.json("insert", tmp_path).values())[:4] == [2, 2, 0, 0]
    assert cli.json("insert", "-", stdin=gzip.compress(BULLETIN.read_bytes()))["inserted"] == 8


def test_repeat_under_another_type_changes_nothing_and_says_so(cli):
    cli("insert", "--type", "A", BULLETIN)
    result = cli("insert", "--type", "F", BULLETIN)
    assert "8 skipped" in result.stdout
    assert "chgtype" in result.stderr
    assert {row["solution_type"] for row in cli.json("search", "--all-solutions")} == {"A"}


def test_dry_run_reports_the_same_and_stores_nothing(cli, sql):
    cli("insert", EXAMPLES / "automatic.nordic")
    rehearsal = cli.json("insert", "--dry-run", BULLETIN)
    assert sql("SELECT count(*), (SELECT count(*) FROM source_file) FROM solution") == [(6, 1)]
    assert cli.json("insert", BULLETIN) == rehearsal
    assert sql("SELECT max(id) FROM solution") == [(14,)]


def test_undatable_event_is_kept_for_repair_while_the_rest_go_in(cli, tmp_path):
    broken = EVENT.replace(" 2021  517", " 2021  230")
    (tmp_path / "mixed.nordic").write_text(LATER_EVENT + broken, "utf-8")
    assert cli.json("validate", tmp_path / "mixed.nordic", code=1)[0]["refused"] == 1
    for _ in range(2):
        assert "mixed.nordic:9:2: refused" in cli("insert", tmp_path / "mixed.nordic", code=1).stderr
    assert len(cli.json("search")) == 1
    [refusal] = cli.json("refused")
    assert cli("refused", refusal["refusal_id"]).stdout == broken
    cli("refused", "--dismiss", refusal["refusal_id"])
    assert cli.json("refused") == []


def test_strict_refuses_what_is_otherwise_reported(cli):
    flawed = event(put(ORIGIN, 56, "****"))
    cli("insert", "--strict", "-", stdin=flawed, code=1)
    assert len(cli.json("refused")) == 1
    assert "<stdin>:1:56: unreadable" in cli("insert", "-", stdin=flawed).stderr
    assert cli.json("refused") == []
    assert "'****' is not a number" in cli("show", 1).stdout


def test_many_repairs_are_counted_and_can_be_listed(cli):
    text = "".join(event(put(put(ORIGIN, 17, "60.0"), 9, f"{day:2}")) for day in range(1, 11))
    assert "7 more" in cli("validate", "-", stdin=text).stderr
    assert cli("validate", "-v", "-", stdin=text).stderr.count("repaired") == 10


def test_missing_and_binary_files_do_not_stop_the_others(cli, tmp_path):
    (tmp_path / "trace.mseed").write_bytes(bytes(range(256)))
    result = cli("insert", tmp_path / "absent", tmp_path / "trace.mseed", BULLETIN, code=1)
    assert len(result.stderr.splitlines()) == 2
    assert "Inserted 8" in result.stdout


def test_output_file(cli, tmp_path):
    cli("insert", BULLETIN)
    cli("search", "-o", tmp_path / "all.nordic.gz")
    assert gzip.decompress((tmp_path / "all.nordic.gz").read_bytes()) == BULLETIN.read_bytes()
    cli("get", 1, 2, "-o", tmp_path / "two.json")
    assert len(json.loads((tmp_path / "two.json").read_text())) == 2
    cli("get", 1, 99, "-o", tmp_path / "two.json", code=1)
    cli("get", 1, "-o", tmp_path / "two.json", "-f", "nordic", "--encoding", "runes", code=2)
    assert len(json.loads((tmp_path / "two.json").read_text())) == 2
    assert "cannot write" in cli("search", "-o", tmp_path / "absent" / "x.csv", code=1).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["all.nordic.gz", "two.json"]


def test_users_text_stays_text(cli):
    cli("insert", "-", stdin=event(put(ORIGIN, 56, "-0.5"), comment("LOCALITY: =cmd|' /C x'!A1, \"q\"")))
    [row] = csv.DictReader(io.StringIO(cli("search", "-f", "csv").stdout))
    assert (row["region"], row["magnitude"]) == ("'=cmd|' /C x'!A1, \"q\"", "-0.5")
    cli("chgtype", 1, "F", "--reason", "\x1b[2J'); DROP TABLE pick; --")
    assert "\\x1b[2J'); DROP TABLE pick; --" in cli("show", 1).stdout


def test_show(cli):
    cli("insert", "--type", "A", EXAMPLES / "automatic.nordic")
    cli("insert", "--type", "REV", BULLETIN)
    text = cli("show", 2).stdout
    for expected in ("solution 9 is preferred", "Solution 2 (A)", "Joined solution 2", "FELT in the nearest", "IAML"):
        assert expected in text
    assert [len(each["picks"]) for each in cli.json("show", 9)["solutions"]] == [11, 13]
    assert len(cli("show", 9, "-f", "csv").stdout.splitlines()) == 25


def test_search_and_help_load_no_heavy_library(url):
    for arguments in (["search"], ["--help"]):
        command = [sys.executable, "-X", "importtime", *NORDB[1:], *arguments]
        run = subprocess.run(command, env=os.environ | {"NORDB_URL": url}, capture_output=True, text=True, check=True)
        loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
        assert "psycopg2" in loaded
        assert not loaded & {"obspy", "numpy", "scipy", "matplotlib", "alembic", "sqlalchemy", "rich", "lxml"}


def test_closed_pipe_is_quiet(catalog, url, tmp_path):
    catalog.insert(synthetic.write_catalog(tmp_path / "many.nordic", 200))
    process = start_nordb("search", "-f", "nordic", NORDB_URL=url)
    process.stdout.read(100)
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_progress_bar_on_a_terminal(cli, capsys, monkeypatch):
    from nordb_cli import common

    monkeypatch.setattr(common, "_PROGRESS_DELAY_S", -1)
    with common.progress_bar("Inserting") as progress:
        assert progress is None
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with common.progress_bar("Inserting") as progress:
        progress(1, 2)
    assert "50%" in capsys.readouterr().err


@pytest.mark.parametrize("arguments", [["insert"], ["serach"], ["show", "x"], ["insert", "--type", "NO", BULLETIN]])
def test_wrong_call(cli, arguments):
    assert cli(*arguments, code=2).stdout == ""
