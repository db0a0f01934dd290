import csv
import functools
import operator
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wheelbase.errors import InputError, InputWarning
from wheelbase.formats.nmea import fixes_in, read_nmea


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()


def gga(clock="120000.00", quality=1):
    return sentence(f"GPGGA,{clock},4830.0000,S,01115.0000,W,{quality},08,0.9,545.4,M,46.9,M,,")


@given(st.binary(max_size=80), st.binary(max_size=80))
def test_a_sentence_is_found_among_any_bytes(before, after):
    (fix,) = fixes_in(before + gga() + after)
    assert (fix.time_of_day, fix.lat, fix.lon, fix.hdop) == (43_200, -48.5, -11.25, 0.9)


def test_a_corrupt_or_fixless_sentence_gives_nothing():
    assert not list(fixes_in(gga().replace(b"4830", b"4831") + gga(quality=0) + gga(quality=6)))


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_the_clock_runs_on_through_midnight(tmp_path, encoding):
    dated = sentence("GPRMC,000000.00,A,4830.0000,S,01115.0000,W,0.1,,010125,,,A")
    (path := tmp_path / "gnss.nmea").write_text((gga("235959.00") + dated).decode(), encoding)
    new_year = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
    assert read_nmea(path)["t"].tolist() == [new_year - 1, new_year]


@pytest.mark.filterwarnings("ignore:.*backward")
@pytest.mark.parametrize("name", ["bt451", "neo-m8n", "ublox-zed-f9r"])
def test_real_captures_agree_with_gpsd(data, name):
    table = read_nmea(data / f"nmea/{name}.log")
    ours = {round(t % 86_400, 2): place for t, *place in table.stack("t", "lat", "lon").tolist()}
    with (data / f"nmea/{name}.expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:  # by time of day, as gpsd moves one capture on by 1,024 weeks
        moment = round(datetime.fromisoformat(row["time"]).timestamp() % 86_400, 2)
        assert ours[moment] == pytest.approx([float(row["lat"]), float(row["lon"])], abs=1e-8)
    assert len(ours) - len(rows) in (0, 1, 2)  # gpsd leaves out a fix at the edge of a recording


def test_a_capture_without_a_fix_says_so(data):
    with pytest.raises(InputError, match="no position fix: the receiver had none"):
        read_nmea(data / "nmea/ublox-lea-5q.log")


@pytest.mark.parametrize(("modes", "count"), [("AANN", 1), ("NR", 1), ("NNN", 0), ("E", 0)])
def test_gns_gives_a_fix_if_any_constellation_has_one(modes, count):
    data = sentence(f"GNGNS,120000.00,4830.0000,S,01115.0000,W,{modes},12,0.7,500.0,47.0,,")
    assert [(fix.lat, fix.hdop) for fix in fixes_in(data)] == [(-48.5, 0.7)] * count


@pytest.mark.parametrize(("clock", "day", "hours"), [("08", "02", 15), ("17", "03", 48)])
def test_a_file_of_two_days_keeps_both_dates(tmp_path, clock, day, hours):
    def epoch(time, date):
        return gga(time) + sentence(f"GPRMC,{time},A,4830.0000,S,01115.0000,W,0.1,,{date},,,A")

    evening = epoch("170000.00", "010625")
    morning = epoch(f"{clock}0002.00", f"{day}0625")
    (path := tmp_path / "gnss.nmea").write_bytes(evening + gga("170000.50") + morning)
    times = read_nmea(path)["t"]
    assert (times - times[0]).tolist() == [0.0, 0.5, 3600.0 * hours + 2.0]


def test_checksums_that_are_absent_or_wrong_are_named(tmp_path):
    (path := tmp_path / "gnss.nmea").write_bytes(gga()[:-5] + b"\n")
    with pytest.warns(InputWarning, match="no sentence has a checksum"):
        assert read_nmea(path)["lat"].tolist() == [-48.5]
    path.write_bytes(gga().replace(b"4830", b"4831"))
    with pytest.raises(InputError, match="checksums are wrong"):
        read_nmea(path)
