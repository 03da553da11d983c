import pytest

from tests.browser import opened, sideways


@pytest.fixture(scope="session")
def browse():
    """Open a page, and check that it fits and draws every figure.

    Gives its text, the rows of its first table, and the number of figures that show.
    """

    def browse(path):
        with opened(path) as page:
            assert not sideways(page)
            dead = "all => all.filter(a => !document.querySelector(a.getAttribute('href')))"
            assert page.eval_on_selector_all("[href^='#']", dead) == []
            drawn = "all => all.map(svg => svg.clientHeight > 50 && svg.children.length > 2)"
            figures = page.eval_on_selector_all(".overview figure > svg", drawn)
            assert figures == [True] * page.locator(".overview figure").count()
            rows = page.locator("table").first.locator("tbody tr").all_inner_texts()
            return page.inner_text("body"), [row.split("\t") for row in rows], len(figures)

    return browse
