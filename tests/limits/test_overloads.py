"""The quicker of `./run bench overload`'s cases, on one capped node and with no bound on time."""

import sys

import pytest

if sys.platform != "linux":
    pytest.skip("the caps need Linux", allow_module_level=True)

from tests.limits.overload import listeners
from tests.limits.overload.node import CappedNode
from tests.node.running import PATIENCE_S


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("overloads")
    with CappedNode(folder, PATIENCE_S, children=False) as rig:
        yield rig


@pytest.mark.parametrize(
    "case",
    [
        listeners.line_connections,
        listeners.line_unfinished_frames,
        listeners.downstream_connections,
        listeners.terminals_silent_at_many_addresses,
        listeners.pair_unproven_callers,
        listeners.callback_tls_handshakes,
    ],
    ids=lambda case: case.__name__,
)
def test_a_warning_goes_out_during_an_overload(rig, case):
    assert "warning_s" in rig.run(case)
