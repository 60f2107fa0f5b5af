import pytest

from tests.node.running import RunningNode
from tests.web.clients import People

# The operator's own sites and outputs, which the console must keep from other hands.
CONFIG = """
[store]
timeout_s = 30

[sites]
table = "sites.csv"

[[outputs]]
name = "siren"
kind = "file"
folder = "siren"

[[rules]]
name = "headquarters"
groups = ["operator"]
intensity = "5-"
outputs = ["siren"]
"""


@pytest.fixture(scope="session")
def node(tmp_path_factory):
    """One node for all the tests that leave it as they found it, each in a town of its own."""
    folder = tmp_path_factory.mktemp("node")
    (folder / "sites.csv").write_text("id,name,lat,lon,group\nhq,HQ,26.2,127.7,operator\n")
    with RunningNode(folder, CONFIG) as node:
        node.wait_for_console()
        yield node
        assert "Traceback" not in node.log()


@pytest.fixture
def people(node):
    with People(node) as people:
        yield people
