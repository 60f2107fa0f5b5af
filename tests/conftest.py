import gc
import os
import tempfile
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

from tests.support import SHARED

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")

_cache = tempfile.TemporaryDirectory(prefix="noroshi-cache-")
os.environ["NOROSHI_CACHE"] = _cache.name
# Its idle threads would spin as each of several hundred processes starts.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# At Python's 700, the collector walks all that the tests have loaded again and again.
gc.set_threshold(50_000)

# Each is one long test. Begun last, it would keep the run going with a core idle.
FIRST = ("test_sctp.py", "test_campaign.py", "test_corrections.py")


@pytest.fixture
def broker():
    from tests.broker import Broker  # late, so that other tests need not load the outputs

    with Broker() as broker:
        yield broker


def pytest_unconfigure():
    _cache.cleanup()


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips",
        action="store_true",
        help="Fail the run if a test is skipped, unless it is for want of ../shared.",
    )


def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        sizes = Counter(item.path for item in items)
        items.sort(key=lambda item: (item.path.name not in FIRST, -sizes[item.path], item.path))


def pytest_collection_finish():
    gc.freeze()


def pytest_runtest_setup(item):
    if item.get_closest_marker("needs_shared") and not SHARED.is_dir():
        pytest.skip("needs the data in ../shared")


def _left_out(skipped):
    return [] if SHARED.is_dir() else [each for each in skipped if "needs_shared" in each.keywords]


def pytest_terminal_summary(terminalreporter):
    if left_out := _left_out(terminalreporter.stats.get("skipped", [])):
        terminalreporter.section(f"Left out, since there is no ../shared: {len(left_out)} tests")
        for file, count in sorted(Counter(each.fspath for each in left_out).items()):
            terminalreporter.line(f"{count:4} in {file}")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    skipped = reporter.stats.get("skipped", []) if reporter else []
    if session.config.getoption("--no-skips") and len(skipped) > len(_left_out(skipped)):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
