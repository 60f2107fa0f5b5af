"""Says why a node would not warn if a warning were issued now."""

from collections.abc import Collection, Iterator, Sequence

from noroshi.carriers.routing import Routing
from noroshi.health import Health
from noroshi.wording.engine import EngineText
from noroshi.wording.node import NodeText
from noroshi.wording.text import CodedText


def why_phones_would_not_ring(routing: Routing, peers_up: Collection[str]) -> Iterator[CodedText]:
    cells = routing.exact
    unrouted = routing.unrouted_cells if routing.peers else len(cells)
    # Generated cells stand in for a table, and need not all have a peer.
    if unrouted and (not cells.generated or (routing.peers and unrouted == len(cells))):
        yield EngineText.CELLS_WITHOUT_PEER(number=unrouted)
    for name, pool in routing.pools.items():
        if not any(peer.name in peers_up for peer in pool):
            yield NodeText.POOL_DOWN(name=name)


def why_nobody_would_hear(receivers: Sequence[Health]) -> Iterator[CodedText]:
    """For a node without peers, which warns through its sites' outputs or further servers."""
    if not receivers:
        yield NodeText.NOBODY_TO_WARN()
    elif all(receiver.level == "down" for receiver in receivers):
        yield NodeText.ALL_OUTPUTS_DOWN()
