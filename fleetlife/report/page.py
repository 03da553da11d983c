"""An HTML page that needs no network and reads without its script, made of sections."""

import re
from base64 import b64encode
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from html import escape
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fleetlife.report.charts.axes import exact
from fleetlife.report.charts.marks import Chart
from fleetlife.report.charts.svg import figure_html
from fleetlife.report.summary import Cell, TextTable, turbine_anchor

_NAMES_TURBINES = ("Turbine", "Leader")
_LONG_TABLE = 20
_LONG_TEXT = 24


@dataclass(frozen=True)
class Section:
    """A part of a page, which may have `parts` of its own. All its text is escaped.

    The contents bar names it by `short`, or else by its title. `html` is a filled template.
    """

    title: str
    text: str = ""
    figures: Sequence[Chart] = ()
    tables: Sequence[TextTable] = ()
    findings: Sequence[tuple[str, str, str]] = ()  # Severity, code and text.
    short: str = ""
    parts: Sequence["Section"] = ()
    html: Markup | None = None
    tables_first: bool = False


def render(template: str, turbines: Collection[str] = (), **content: object) -> str:
    """Fill one of the templates. Tables link to the views of `turbines` wherever they name one."""
    return _templates().get_template(template).render(turbines=turbines, **content)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("fleetlife.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    folder = files("fleetlife.report") / "templates"
    style, script = ((folder / name).read_text("utf-8") for name in ("page.css", "page.js"))
    templates.globals |= {
        "style": Markup(style),
        "script": Markup(script),
        # The page's policy lets this script run, and no other.
        "script_hash": b64encode(sha256(script.encode()).digest()).decode(),
    }
    templates.filters |= {
        "figure": figure_html,
        "table": _table_html,
        "anchor": turbine_anchor,
        "slug": lambda title: re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-"),
    }
    return templates


def _table_html(table: TextTable, turbines: Collection[str] = ()) -> Markup:
    if not table.rows:
        return Markup()
    kinds = [
        "" if k < table.labels or heading in table.words else ' class="number"'
        for k, heading in enumerate(table.header)
    ]
    head = "".join(
        f'<th scope="col"{kind}>{escape(text)}</th>'
        for text, kind in zip(table.header, kinds, strict=True)
    )
    linked = [turbines if heading in _NAMES_TURBINES else () for heading in table.header]
    rows = "".join(
        f"<tr>{''.join(map(_cell_html, row, kinds, linked))}</tr>\n" for row in table.rows
    )
    title = escape(table.title)
    return Markup(
        f'<div class="table{" long" * (len(table.rows) > _LONG_TABLE)}">'
        f"{f'<div class=title>{title}</div>' if title else ''}"
        f'<div class="rows"><table aria-label="{title or escape(", ".join(table.header[:3]))}">'
        f"<thead><tr>{head}</tr></thead><tbody>\n{rows}</tbody></table></div></div>"
    )


def _cell_html(cell: str, attributes: str, turbines: Collection[str]) -> str:
    text, link = escape(cell), f"#{turbine_anchor(cell)}" if cell in turbines else ""
    if len(cell) > _LONG_TEXT and not attributes:
        attributes = ' class="text"'
    if isinstance(cell, Cell):
        link = cell.link or link
        if cell.value == cell.value:
            attributes += f' data-value="{cell.value:.7g}" title="{exact(cell.value)}"'
        text = f'<strong class="alarm">{text}</strong>' if cell.alarm and text else text
    return (
        f"<td{attributes}>" + (f'<a href="{escape(link)}">{text}</a>' if link else text) + "</td>"
    )
