import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wheelbase.baselines.poles.settings import Settings
from wheelbase.errors import InputError, InputWarning
from wheelbase.formats.osm import read_osm
from wheelbase.formats.settings import read_settings
from wheelbase.formats.table import read_series

CLEAN = "t,speed,yaw_rate\n0.5,10,-0.25\n1.5,12.5,0.5\n"


def read(path):
    return read_series(path, ["speed", "yaw_rate"]).stack("t", "speed", "yaw_rate")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        "Fahrt über Köln, 3. Mai\n\n" + CLEAN.replace("\n", "\n,,\n"),
        ' Yaw Rate ,note, TIME [ms] ,Speed (km/h)\n-0.25,"a, b",500,36\n0.5,,1500,45\n',
        "# time_s,v_mps,omega\n5e-1,10,-.25\n1.5,12.5,+0.5,\n",
        "t,speed,yaw_rate\n1970-01-01T00:00:00.5Z,10,-0.25\n1970-01-01 01:00:01.5+01:00,12.5,0.5",
    ],
)
def test_files_as_people_save_them_read_like_the_clean_one(save, text, encoding):
    assert read(save(text, encoding)) == pytest.approx(
        np.array([[0.5, 10, -0.25], [1.5, 12.5, 0.5]])
    )


@pytest.mark.parametrize("unit", [1, 10**3, 10**6, 10**9])
def test_epoch_times_of_any_unit_become_seconds(save, unit):
    text = f"t,speed,yaw_rate\n{1_700_000_000 * unit},1,0\n{1_700_000_002 * unit},1,0"
    assert read(save(text))[:, 0] == pytest.approx([1_700_000_000, 1_700_000_002], abs=1e-3)


@pytest.mark.parametrize(
    ("rows", "message", "times"),
    [
        ("0.2,1,0\n", "backward at line 4", [0.2, 0.5, 1.5]),
        ("1.5,1,0\n", "repeat a time, from line 4", [0.5, 1.5]),
        ("2.5,,0\n3.5,1", r"2 row\(s\) with empty cells, from line 4", [0.5, 1.5]),
    ],
)
def test_untidy_rows_are_handled_and_reported(save, rows, message, times):
    with pytest.warns(InputWarning, match=message):
        assert read(save(CLEAN + rows))[:, 0].tolist() == times


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs the columns t, speed, yaw_rate"),
        ("t,sped,yaw_rate\n1,2,3", "Line 1 has t, sped, yaw_rate"),
        ("t,speed,yaw_rate\n", "has no row"),
        (CLEAN + "2.5,fast,0", "line 4, column speed: 'fast' is not a number"),
        (CLEAN + "2.5,inf,0", "line 4, column speed"),
        (CLEAN + "2,5,1,0", "line 4: 4 cells under 3 headings"),
        (CLEAN + '2.5,"1,200",0', "thousands separators"),
        (CLEAN + "01/02/2024,1,0", "line 4, column t.*ISO time"),
        (CLEAN + "12:00:00,1,0", "line 4, column t: a time of day, where other rows have a number"),
        (CLEAN.replace("speed", "speed (furlongs)"), "the unit is not one"),
        ("t,speed,Speed,yaw_rate\n1,2,3,4", "could each be speed"),
        ("PK\x03\x04\0\0\0\0\0\0\0x", "not a text file"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_place(save, text, message):
    with pytest.raises(InputError, match=rf"file\.csv.*{message}"):
        read(save(text))


@given(
    values=st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=9),
    delimiter=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
)
def test_numbers_survive_any_dialect(save, values, delimiter, mark):
    rows = [
        delimiter.join([str(i), f'"{v!r}"'.replace(".", mark), "0"]) for i, v in enumerate(values)
    ]
    text = "\n".join([delimiter.join(["t", "speed", "yaw_rate"]), *rows])
    assert read(save(text))[:, 1].tolist() == values


NODE = '<node id="1" lat="52.5" lon="15"><tag k="natural" v="tree"/></node>'


def test_a_tree_on_a_utm_zones_meridian_lands_at_its_false_easting(save):
    poles = read_osm(
        save(f'<?xml version="1.0" encoding="UTF-16"?><osm>{NODE}</osm>', "utf-16")
    ).poles
    assert poles[0] == pytest.approx((500_000, 5_816_652, 0.4), abs=1.0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<gpx/>", "the root is <gpx>"),
        (f"<osm>\n{NODE}", "line 2: not OpenStreetMap"),
        ("<osm>" + "<a>" * 40, "nest over 32"),
        ('<!DOCTYPE osm [<!ENTITY a "b">]><osm/>', "entities"),
        ('<osm><node id="1"/></osm>', "lacks 'lat'"),
        ("<osm/>", "has no tree"),
    ],
)
def test_a_bad_map_is_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_osm(save(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sensor]\nmax_rang = 3", "Did you mean 'sensor.max_range'"),
        ("[particles]\ncount = 0", "particles.count=0 is out of range"),
        ("[motion]\nspeed = 0,5", "line 2"),
        ("sensor = 3", "sensor must be a table"),
        ("format_version = 9", "Upgrade"),
    ],
)
def test_bad_settings_are_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_settings(save(text), Settings)


def test_a_spreadsheets_error_in_the_first_column_is_no_comment(save):
    with pytest.raises(InputError, match="line 4, column t: '#DIV/0!'"):
        read(save(CLEAN + "#DIV/0!,1,1\n"))
    with pytest.warns(InputWarning, match="left out 1 row"):
        assert len(read(save(CLEAN + "#N/A,1,1\n# 2.5,1,1\n"))) == 2
