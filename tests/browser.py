"""A page in Chromium, which can reach no network."""

import shutil
from contextlib import contextmanager

from tests.servers import need

SCREEN, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 844}


@contextmanager
def opened(path, *, scripts=True):
    """Afterwards it checks that the page was silent, and asked for nothing.

    Do nothing else meanwhile: Playwright's event loop would disturb the clients of other code.
    """
    chromium = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        arguments = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=chromium, args=arguments)
        page = browser.new_page(viewport=SCREEN, java_script_enabled=scripts)
        events = []
        for name in ("console", "pageerror", "dialog", "request"):
            page.on(name, lambda event: events.append(getattr(event, "url", event)))
        page.goto(path.as_uri())
        yield page
        assert [event for event in events if not str(event).startswith("data:")] == [path.as_uri()]


def sideways(page):
    """The addresses, of the page and of each view in it, that scroll sideways at some width."""
    script = """() => ["", ...[...document.querySelectorAll(".view")].map((view) => view.id)]
      .filter((id) => {
        location.hash = id;
        return document.documentElement.scrollWidth > innerWidth;
      })"""
    found = []
    for size in (PHONE, SCREEN):
        page.set_viewport_size(size)
        found += page.evaluate(script)
    page.evaluate("location.hash = ''")
    return found
