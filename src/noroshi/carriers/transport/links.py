"""The right link for each peer. HTTP/2 is imported only by a node that has an AMF."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING

from noroshi.carriers.settings import PeerSettings
from noroshi.carriers.transport.link import PeerLink

if TYPE_CHECKING:
    from noroshi.carriers.transport.amf_link import AmfLink
    from noroshi.carriers.transport.callbacks import CallbackListener


def make_links(
    peers: Iterable[PeerSettings],
    on_data: Callable[[str, bytes], None],
    on_state: Callable[[str, bool], None],
    node: str,
) -> "dict[str, PeerLink | AmfLink]":
    """By name, not yet started. `node` tells this node from others, and outlasts a restart."""
    links: dict[str, PeerLink | AmfLink] = {}
    listeners: dict[object, CallbackListener] = {}
    for peer in peers:
        callbacks = partial(on_data, peer.name), partial(on_state, peer.name)
        if peer.kind != "amf":
            links[peer.name] = PeerLink(peer, *callbacks)
            continue
        from noroshi.carriers.transport import amf_link
        from noroshi.carriers.transport import callbacks as http

        if (shared := (peer.callback.listen, peer.callback.tls)) not in listeners:
            listeners[shared] = http.CallbackListener(peer.callback)
        links[peer.name] = amf_link.AmfLink(peer, *callbacks, listeners[shared], node)
    return links
