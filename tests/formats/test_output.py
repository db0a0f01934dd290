import json

import pytest

from wheelbase.formats.output import whole_file, write_csv, write_json


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")

    def write():
        with whole_file(path) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_text_stays_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "a.csv", ["name", "value"], [{"name": "=1+1", "value": -2.5}])
    assert (tmp_path / "a.csv").read_text().splitlines()[1] == "'=1+1,-2.5"


def test_json_is_strict(tmp_path):
    write_json(tmp_path / "a.json", {"mean": float("nan")})
    assert json.loads((tmp_path / "a.json").read_text()) == {"mean": None}
