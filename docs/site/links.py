"""A MkDocs hook, by which a link that works in the repository works on the site too.

The README and the other pages at the top of the repository join the site. A file or folder outside
docs/ that a page links to gets a page under source/, which shows it.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
# Each one's address on the site, and its path in the repository.
TOP_PAGES = {
    "index.md": "README.md",
    "CHANGELOG.md": "CHANGELOG.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
}
RELATIVE_LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")
LANGUAGES = {".py": "python", ".toml": "toml", ".yml": "yaml", ".cff": "yaml"}
UNSEARCHED = "---\nsearch:\n  exclude: true\n---\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for address, path in TOP_PAGES.items():
        files.append(File.generated(config, address, abs_src_path=str(ROOT / path)))
    shown: set[Path] = set()
    for page in files.documentation_pages():
        for link in RELATIVE_LINK.findall(page.content_string):
            target = target_of(link, page.src_uri)
            if is_source(address_of(target)):
                shown.update(with_contents(target))
    for path in sorted(shown):
        files.append(File.generated(config, address_of(path), content=source_page(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    here = page.file.src_uri
    if is_source(here):
        return markdown
    return RELATIVE_LINK.sub(lambda link: site_link(target_of(link[0], here), here), markdown)


def target_of(link: str, page_address: str) -> Path:
    """The file or folder of the repository that a link on this page leads to."""
    page = ROOT / TOP_PAGES.get(page_address, f"docs/{page_address}")
    target = (page.parent / link).resolve()
    if not target.exists():
        raise PluginError(f"{page} links to {link}, which does not exist.")
    return target


def address_of(path: Path) -> str:
    """Where a file or folder of the repository is on the site."""
    name = path.relative_to(ROOT).as_posix()
    for address, top_page in TOP_PAGES.items():
        if name == top_page:
            return address
    if name.startswith("docs/"):
        return name.removeprefix("docs/")
    return f"source/{name}.md"


def is_source(address: str) -> bool:
    return address.startswith("source/")


def site_link(target: Path, page_address: str) -> str:
    return posixpath.relpath(address_of(target), posixpath.dirname(page_address) or ".")


def children(folder: Path) -> list[Path]:
    """Its folders and its files of code or settings, less what Python and pip leave there."""
    leftovers = ("__pycache__", "build", ".egg-info")
    paths = [path for path in sorted(folder.iterdir()) if not path.name.endswith(leftovers)]
    return [path for path in paths if path.is_dir() or path.suffix in LANGUAGES]


def with_contents(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    return [path, *(inner for child in children(path) for inner in with_contents(child))]


def source_page(path: Path) -> str:
    """A folder's list of links, or a file's text."""
    if path.is_dir():
        here = address_of(path)
        body = "\n".join(f"- [`{one.name}`]({site_link(one, here)})" for one in children(path))
    else:
        language = LANGUAGES.get(path.suffix, "text")
        body = f"````{language}\n{path.read_text(encoding='utf-8')}````"
    return f"{UNSEARCHED}# `{path.relative_to(ROOT).as_posix()}`\n\n{body}\n"
