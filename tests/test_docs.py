import re
from pathlib import Path

import griffe
import gymnasium as gym
import pytest

from docs.generate import KEY_PAGES, keys_page, page
from tests.helpers import finish, make
from wheelbase.registry import all_tasks, find_task

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
# test_tutorials.py runs the tutorials.
PAGES_WITH_CODE = [
    path
    for path in PAGES
    if "```python" in path.read_text("utf-8") and path.parent.name != "tutorials"
]
GUIDE = (ROOT / "docs" / "scenarios.md").read_text("utf-8")
SCENARIOS = re.findall(r"```toml\n(# (\w+): (\S+)\n.*?)```", GUIDE, re.DOTALL)


@pytest.mark.parametrize("entry", all_tasks(), ids=lambda entry: entry.name)
def test_an_envs_page_matches_the_code(entry):
    path, expected = page(entry)
    assert path.read_text(encoding="utf-8") == expected, "run: python -m docs.generate"
    own = gym.make(entry.id).reset(seed=0)[1].keys() - {
        "is_success",
        "collision",
        "outcome",
        "cost",
    }
    assert [key for key in own if f"`{key}`" not in expected] == []


@pytest.mark.parametrize("name", KEY_PAGES)
def test_a_page_of_keys_matches_the_code(name):
    path, expected = keys_page(name)
    assert path.read_text(encoding="utf-8") == expected, "run: python -m docs.generate"


@pytest.mark.parametrize(("text", "task", "name"), SCENARIOS, ids=[one[2] for one in SCENARIOS])
def test_the_baseline_plays_each_scenario_of_the_guide(text, task, name, tmp_path):
    (tmp_path / name).write_text(text)
    info = finish(make(task, scenario=tmp_path / name), find_task(task).reference, seed=0)[1]
    assert info["is_success"]


def test_each_public_name_has_a_docstring_and_a_place_in_the_reference():
    extensions = griffe.load_extensions(str(ROOT / "docs" / "site" / "comments.py"))
    package = griffe.load("wheelbase", search_paths=[ROOT], extensions=extensions)
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    listed = {package[path].canonical_path for path in re.findall(r"::: \w+\.(\S+)", reference)}
    for module in (package, package["agents"], package["authoring"], package["hardware"]):
        for public in (module[name] for name in module.exports):
            assert public.docstring, public.path
            is_listed = public.canonical_path in listed or module.path in listed
            assert is_listed or public.is_module, public.path


def test_links_lead_somewhere():
    links = [(p, t) for p in PAGES for t in re.findall(r"\]\(([\w./-]+)[#)]", p.read_text("utf-8"))]
    assert links
    assert [(p.name, target) for p, target in links if not (p.parent / target).exists()] == []


@pytest.mark.parametrize("path", PAGES_WITH_CODE, ids=lambda path: path.name)
def test_the_code_on_a_page_runs(path, tmp_path, monkeypatch):
    (tmp_path / "configs").symlink_to(ROOT / "configs")
    monkeypatch.chdir(tmp_path)
    for text, _, name in SCENARIOS:
        (tmp_path / name).write_text(text)
    code = "\n".join(re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.DOTALL))
    exec(compile(code, str(path), "exec"), names := {"__name__": "page"})
    assert len(names) > 2
