import re
from pathlib import Path

import gymnasium as gym
import pytest

from docs.generate import page
from wheelbase.registry import TASKS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("entry", TASKS, ids=lambda entry: entry.name)
def test_an_envs_page_matches_the_code(entry):
    path, expected = page(entry)
    assert path.read_text(encoding="utf-8") == expected, "run: python docs/generate.py"
    own = gym.make(entry.id).reset(seed=0)[1].keys() - {"is_success", "collision", "outcome"}
    assert [key for key in own if f"`{key}`" not in expected] == []


def test_links_lead_somewhere():
    links = [(p, t) for p in PAGES for t in re.findall(r"\]\(([\w./-]+)[#)]", p.read_text("utf-8"))]
    assert links
    assert [(p.name, target) for p, target in links if not (p.parent / target).exists()] == []


@pytest.mark.parametrize(
    "path", [path for path in PAGES if "```python" in path.read_text("utf-8")], ids=lambda p: p.name
)
def test_the_code_on_a_page_runs(path, tmp_path, monkeypatch):
    (tmp_path / "configs").symlink_to(ROOT / "configs")
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.DOTALL))
    exec(compile(code, str(path), "exec"), names := {"__name__": "page"})
    assert len(names) > 2
