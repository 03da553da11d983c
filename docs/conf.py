"""The manual as a site. Its first page is the README, whose table of pages gives the contents."""

import re
import shutil
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent

project = "fleetlife"
release = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md", "docs/*.png"]
exclude_patterns = [".*", "site"]
myst_heading_anchors = 4
smartquotes = False  # They would turn a flag's two hyphens into a dash.

html_theme = "furo"
html_title = f"fleetlife {release}"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # A browser would refuse to fetch them from a disk.
html_static_path = html_css_files = ["site.css"]


def add_contents(app, name, source):
    if name == root_doc:
        for topic, links in re.findall(r"(?m)^\| (.+?) \| (\[.+) \|$", source[0]):
            pages = "\n".join(re.findall(r"\]\((.+?)\.md\)", links))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {topic}\n\n{pages}\n```\n"


def add_index(app, error):
    if not error:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
