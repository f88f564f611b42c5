"""Every table reader says so when it has to guess the code page."""

import pytest

TABLES = {
    "insert": "time,latitude,longitude,region\n2024-03-01T10:00:00,60,25,-\n2024-03-02T10:00:00,60,25,Выборг\n",
    "station import": "station,latitude,longitude,name\nQQ01,60,25,Выборг\n",
    "felt import": "utc,latitude,longitude,felt,locality\n2024-03-01T10:00:00,60,25,yes,Выборг\n",
}


@pytest.mark.parametrize("command", TABLES)
def test_a_guess_is_reported_once_and_a_stated_encoding_never(cli, tmp_path, command):
    path = tmp_path / "table.csv"
    path.write_bytes(TABLES[command].encode("cp1251"))
    assert "Latin-1" not in cli(*command.split(), "--encoding", "cp1251", path).stderr
    assert cli(*command.split(), path).stderr.count("read as Latin-1") == 1
    path.write_bytes(TABLES[command].encode())
    assert "Latin-1" not in cli(*command.split(), path).stderr
