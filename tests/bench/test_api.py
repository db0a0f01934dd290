"""`wheelbase.benchmark`, and what its result shows."""

import base64
import functools
import html
import json
import re
import threading
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt

import wheelbase
from tests.bench.agents import Counts, LacksItsWeights, Peeks
from wheelbase.errors import InputError, InputWarning

AWKWARD = "<b>a|b</b> $\\frac{1$ *50%* [red](_x_) & \x1b[2J\n道"
AS_TEXT = "<b>a|b</b> $\\frac{1$ *50%* [red](_x_) & \\x1b[2J 道"


def benchmark(agents, episodes=2, scenarios="obstacle", **more):
    return wheelbase.benchmark("Highway", agents, scenarios=scenarios, episodes=episodes, **more)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A result in which all that a user can name has characters that mean something elsewhere."""
    scenario = {"base": "obstacle", "name": AWKWARD, "description": f"It is {AWKWARD}"}
    folder = tmp_path_factory.mktemp("awkward")
    return benchmark([(AWKWARD, Counts), "random"], 2, scenario, out=folder), folder


def test_a_class_scores_as_its_name_does_and_a_partial_keeps_what_it_declares():
    sharp = functools.partial(Peeks, gain=0.2)
    result = benchmark([Counts, "tests.bench.agents:Counts", ("sharp", sharp)], np.int64(2))
    by_class, by_name, other = result.rows
    assert by_class["return"] == by_name["return"] != other["return"]
    assert [row["privileged"] for row in result.rows] == [False, False, True]
    assert "sharp minus Counts" in str(result)  # with no reference, from the first


def test_saving_later_writes_what_out_does(tmp_path):
    result = benchmark("random", noise=np.float32(0.3), max_episode_steps=np.int64(5))
    assert result.save(tmp_path).is_file()
    (comparison,) = json.loads((tmp_path / "summary.json").read_text())["comparisons"]
    assert comparison["options"]["noise"] == 0.3
    assert comparison["scores"][0]["total_reward"]["value"] == result.rows[0]["return"]


def test_an_agents_error_is_shown_with_its_line_and_none_of_ours():
    with pytest.warns(InputWarning, match="in 2 of 2 episodes"):
        result = benchmark([LacksItsWeights])
    for shown in (str(result), html.unescape(result._repr_html_())):
        assert 'self.weights = np.load("weights.npy")' in shown
        assert "FileNotFoundError" in shown
        assert "failed with an error in 2 of 2." in " ".join(shown.split())
        assert "lookup.py" not in shown
    file, line = result.episodes[0]["error_place"].rsplit(":", 1)
    assert "np.load" in Path(file).read_text().splitlines()[int(line) - 1]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"agents": [Counts(None)]}, "give the class Counts"),
        ({"agents": [3]}, "not 3"),
        ({"agents": []}, "empty"),
        ({"agents": [Counts, functools.partial(Counts, gain=1)]}, "Two agents are named 'Counts'"),
        ({"agents": [("hans", Counts)]}, "shipped agent's name"),
        ({"agents": [functools.partial(Counts, gain=threading.Lock())], "workers": 2}, "workers=1"),
        ({"agents": "hans", "episode": 3}, "Unknown option 'episode'"),
        ({"agents": "hans", "episodes": 0}, "episodes=0 is out of range"),
    ],
)
def test_a_wrong_call_is_told_why(arguments, said):
    with pytest.raises(InputError, match=said):
        benchmark(**arguments)


def test_a_name_stays_text_in_print(awkward):
    shown = str(awkward[0])
    assert "\x1b" not in shown
    assert f"Highway-v1: {AS_TEXT}" in " ".join(shown.split())


def test_a_name_stays_text_in_html_and_its_drawings(awkward):
    result, folder = awkward
    report = (folder / "report.html").read_text()
    assert f"It is {html.escape(AS_TEXT)}" in report
    for page in (report, result._repr_html_()):
        assert "<b>a" not in page
        drawing = base64.b64decode(re.search(r'svg\+xml;base64,(.*?)"', page)[1])
        assert f"Highway-v1: {AS_TEXT}" in ElementTree.fromstring(drawing).itertext()


def test_a_name_stays_text_in_markdown(awkward):
    page = MarkdownIt().enable("table").render(awkward[0].to_markdown())
    first_row = re.findall(r"<td.*?>(.*)</td>", page.split("<tr>")[2])
    assert first_row[:2] == [html.escape(AS_TEXT), "0.0 (0.0 to 65.8)"]


def test_a_name_stays_text_in_latex(awkward):
    table = awkward[0].to_latex()
    assert r"\textless{}b\textgreater{}a\textbar{}b" in table
    assert r"\$\textbackslash{}frac\{1\$ {*}50\%{*} {[}red{]}(\_x\_) \&" in table
    assert {row.count(" & ") for row in table.splitlines() if row.endswith(r"\\")} == {3}
