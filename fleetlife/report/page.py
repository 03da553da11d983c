"""An HTML page that needs no network, made of sections."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fleetlife.report.summary import TextTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    """A part of a page. All its text is escaped.

    `figures` pairs each figure with its caption.
    """

    title: str
    text: str = ""
    figures: Sequence[tuple["Figure", str]] = ()
    tables: Sequence[TextTable] = ()
    findings: Sequence[tuple[str, str, str]] = ()  # Severity, code and text.


def render(template: str, **content: object) -> str:
    """Fill one of the templates."""
    templates = Environment(
        loader=PackageLoader("fleetlife.report"), autoescape=True, undefined=StrictUndefined
    )
    templates.filters["svg"] = _inline
    return templates.get_template(template).render(**content)


def _inline(figure: "Figure") -> Markup:
    from fleetlife.report.drawing import svg

    return Markup(svg(figure))
