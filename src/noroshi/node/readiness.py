"""Says why a node would not warn if a warning were issued now."""

from collections.abc import Collection, Iterator, Sequence

from noroshi.broadcast.decision import counted
from noroshi.carriers.routing import Routing
from noroshi.health import Health


def why_phones_would_not_ring(routing: Routing, peers_up: Collection[str]) -> Iterator[str]:
    cells = routing.exact
    unrouted = routing.unrouted_cells if routing.peers else len(cells)
    # Generated cells stand in for a table, and need not all have a peer.
    if unrouted and (not cells.generated or (routing.peers and unrouted == len(cells))):
        yield f"no peer is configured for {counted(unrouted, 'cell')}"
    for name, pool in routing.pools.items():
        if not any(peer.name in peers_up for peer in pool):
            yield f"no peer of the pool {name} is up"


def why_nobody_would_hear(receivers: Sequence[Health]) -> Iterator[str]:
    """For a node without peers, which warns through its sites' outputs or further servers."""
    if not receivers:
        yield "there is no peer, output or downstream to warn"
    elif all(receiver.level == "down" for receiver in receivers):
        yield "there is no peer, and every output and downstream is down"
