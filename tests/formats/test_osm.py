import bz2
import gzip

import numpy as np
import pytest

from wheelbase.errors import InputError
from wheelbase.formats import osm_pbf
from wheelbase.formats.osm import read_osm
from wheelbase.formats.pole_map import read_pole_map

CORNERS = {1: (48.0, 11.0), 2: (48.001, 11.0), 3: (48.001, 11.002)}
TREE = '<node id="9" lat="48.0005" lon="11.0001"><tag k="natural" v="tree"/></node>'


def town(point, with_nodes):
    nodes = "".join(f'<node id="{i}" lat="{a}" lon="{b}"/>' for i, (a, b) in CORNERS.items())
    ways = ""
    for number, street in enumerate([(1, 2, 3), (3, 1)]):
        points = "".join(point.format(i, *CORNERS[i]) for i in street)
        ways += f'<way id="{number + 1}">{points}<tag k="highway" v="residential"/></way>'
    return f'<osm version="0.6">{nodes if with_nodes else ""}{TREE}{ways}</osm>'.encode()


PLAIN = town('<nd ref="{}"/>', with_nodes=True)


def as_pbf(folder):
    osmium = pytest.importorskip("osmium")
    with osmium.SimpleWriter(folder / "made.osm.pbf") as writer:
        for element in osmium.FileProcessor(osmium.io.FileBuffer(PLAIN, "osm")):
            writer.add(element)
    return (folder / "made.osm.pbf").read_bytes()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("town.osm.gz", lambda _: gzip.compress(PLAIN)),
        ("town.osm.bz2", lambda _: bz2.compress(PLAIN)),
        ("town.osm.pbf", as_pbf),
        ("geom.osm", lambda _: town('<nd ref="{}" lat="{}" lon="{}"/>', with_nodes=False)),
        ("bare.osm", lambda _: town('<nd lat="{1}" lon="{2}"/>', with_nodes=False)),
    ],
)
def test_every_form_gives_the_same_town(tmp_path, name, content):
    (tmp_path / "plain.osm").write_bytes(PLAIN)
    (tmp_path / name).write_bytes(content(tmp_path))
    plain, other = read_osm(tmp_path / "plain.osm"), read_osm(tmp_path / name)
    assert (len(other.edges), len(np.unique(other.edges))) == (3, 3)
    assert other.nodes[other.edges] == pytest.approx(plain.nodes[plain.edges], abs=1e-6)
    assert read_pole_map(tmp_path / name)[:, :2] == pytest.approx(plain.poles[:, :2], abs=1e-6)


def test_a_pbf_that_is_damaged_or_too_large_is_refused(tmp_path, monkeypatch):
    whole = as_pbf(tmp_path)
    (tmp_path / "cut.pbf").write_bytes(whole[:-20])
    with pytest.raises(InputError, match="damaged"):
        read_osm(tmp_path / "cut.pbf")
    monkeypatch.setattr(osm_pbf, "MAX_ELEMENTS", 5)
    with pytest.raises(InputError, match="limit of 5 elements"):
        read_osm(tmp_path / "made.osm.pbf")
