import pytest

from tests.browser.chromium import Tab, launched
from tests.browser.lab_node import running_lab
from tests.web.clients import People


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """One node on which no earthquake happens. Each test has its own towns and organisation."""
    with running_lab(tmp_path_factory.mktemp("lab")) as lab:
        yield lab


@pytest.fixture
def people(lab):
    with People(lab.node) as people:
        yield people


# No longer than a module, since Playwright keeps an event loop that asyncio's tests cannot share.
@pytest.fixture(scope="module")
def browser():
    with launched() as browser:
        yield browser


@pytest.fixture
def tab(browser, lab):
    """Opens tabs. None may throw, break the content policy, or ask another origin for anything."""
    tabs = []

    def open_tab(person=None, url=None, **options):
        tabs.append(Tab(browser, url or lab.url, person, **options))
        return tabs[-1]

    # The node gives up a feed that has been silent for minutes, as it is while other files run.
    with lab.node.connect():
        yield open_tab
    for each in tabs:
        each.context.close()
    assert [fault for each in tabs for fault in each.faults] == []
