"""report.html: one page that needs no network."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from fleetlife.report.results import Results
from fleetlife.report.summary import summary_tables


def report_html(results: Results) -> str:
    loader = PackageLoader("fleetlife.report")
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    page = templates.get_template("report.html")
    return page.render(run=results.run, tables=summary_tables(results)[::-1])
