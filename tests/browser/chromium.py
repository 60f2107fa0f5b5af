"""Debian's Chromium, kept off the network, and a tab that notes whatever a page does wrong."""

from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support import CHROMIUM

FLAGS = [
    "--disable-gpu",
    # Fewer processes and threads do the same work for less.
    "--in-process-gpu",
    "--js-flags=--single-threaded --min-semi-space-size=32",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
DESKTOP, PHONE = {"width": 1366, "height": 850}, {"width": 360, "height": 740}
# Only a bound on a hang: no test measures time.
TIMEOUT_MS = 60_000

_REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation",
    (event) => console.error(`policy: ${event.violatedDirective}`))"""


@contextmanager
def launched():
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


class Tab:
    """One person's browser. Its own zone is not Japan's, so that a page cannot rely on it."""

    def __init__(self, browser, url, person=None, *, locale="en-GB", viewport=DESKTOP, **more):
        self.url, self.faults, self.refusals = url, [], []
        self.tile_servers = []
        self.context = browser.new_context(
            locale=locale, viewport=viewport, timezone_id="America/Lima", **more
        )
        self.context.set_default_timeout(TIMEOUT_MS)
        self.context.add_init_script(_REPORT_VIOLATIONS)
        if person:
            secret = person.cookies["noroshi_session"]
            self.context.add_cookies([{"name": "noroshi_session", "value": secret, "url": url}])
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.faults.append(error.stack or error.message))
        self.page.on("console", self._on_console)
        self.page.on("request", self._on_request)

    def _on_console(self, message):
        if message.type == "error":
            # Chromium logs every refused request, and some tests provoke one.
            refused = message.text.startswith("Failed to load resource")
            (self.refusals if refused else self.faults).append(
                f"{message.text} {message.location['url']}"
            )

    def _on_request(self, request):
        if not request.url.startswith((f"{self.url}/", *self.tile_servers)):
            self.faults.append(f"a request to {request.url}")

    def open(self, address):
        """Returns the page once it has loaded, with its maps drawn."""
        if not self.page.url.endswith(f"#/{address}"):
            # Or the page that is being left might be taken for the new one.
            self.page.evaluate("document.querySelector('main')?.removeAttribute('aria-busy')")
            self.page.goto(f"{self.url}/#/{address}")
        return self.run_deferred()

    def run_deferred(self):
        expect(self.page.locator("main[aria-busy=false]")).to_be_visible()
        expect(self.page.locator(".map [aria-busy=true]:visible")).to_have_count(0)
        return self.page

    def axe(self):
        """What axe finds wrong with the page as it stands: each rule, with the elements."""
        found = Axe().run(self.page).response["violations"]
        return [(each["id"], [node["html"] for node in each["nodes"]]) for each in found]

    def display(self, fragment):
        self.page.goto(f"{self.url}/display.html#{fragment}")
        return self.page


def press(where, name):
    where.get_by_role("button", name=name, exact=True).click()


def enter(where, label, text):
    where.get_by_label(label, exact=True).fill(text)


def choose(where, label, option):
    where.get_by_label(label, exact=True).select_option(label=option)
