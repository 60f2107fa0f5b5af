"""The Linux kernel's SCTP, through the standard socket module (RFC 6458)."""

import contextlib
import errno
import socket
import struct
import sys

from noroshi.carriers.limits import KEEPALIVE_PROBES, KEEPALIVE_S, MAX_MESSAGE_BYTES
from noroshi.carriers.sbcap import PPID
from noroshi.errors import NoroshiError
from noroshi.wording.carriers import PeerLinkText

IPPROTO_SCTP = 132

_RTOINFO, _ASSOCINFO, _NODELAY, _PEER_ADDR_PARAMS, _DEFAULT_SNDINFO = 0, 1, 3, 9, 34
_SO_SNDBUFFORCE, _SO_RCVBUFFORCE = 32, 33
_BINDX_ADD = 100
_HEARTBEAT_ON = 1
_RTO_MS = (500, 1000, 200)  # initial, greatest, least; the kernel's own are 3, 60 and 1 seconds


def sctp_available() -> bool:
    try:
        sctp_socket(socket.AF_INET).close()
    except (NoroshiError, OSError):
        return False
    return True


def sctp_socket(family: int) -> socket.socket:
    """A one-to-one socket set up for SBc-AP. Those accepted from it inherit the settings."""
    if sys.platform != "linux":
        raise NoroshiError(PeerLinkText.NO_SCTP())
    try:
        sock = socket.socket(family, socket.SOCK_STREAM, IPPROTO_SCTP)
    except OSError as error:
        if error.errno in (errno.EPROTONOSUPPORT, errno.ESOCKTNOSUPPORT):
            raise NoroshiError(PeerLinkText.NO_SCTP()) from None
        raise
    try:
        _tune(sock)
    except OSError:
        sock.close()
        raise
    return sock


def add_local_address(sock: socket.socket, address: str) -> None:
    """sctp_bindx: one more address for a socket that is bound already, on the same port."""
    head = struct.pack("=H", sock.family) + struct.pack("!H", sock.getsockname()[1])
    packed = socket.inet_pton(sock.family, address)
    body = packed + bytes(8) if sock.family == socket.AF_INET else bytes(4) + packed + bytes(4)
    sock.setsockopt(IPPROTO_SCTP, _BINDX_ADD, head + body)


def _tune(sock: socket.socket) -> None:
    # A message must fit the send buffer whole. Only CAP_NET_ADMIN may exceed net.core.wmem_max.
    for plain, forced in ((socket.SO_SNDBUF, _SO_SNDBUFFORCE), (socket.SO_RCVBUF, _SO_RCVBUFFORCE)):
        sock.setsockopt(socket.SOL_SOCKET, plain, MAX_MESSAGE_BYTES)
        with contextlib.suppress(PermissionError):
            sock.setsockopt(socket.SOL_SOCKET, forced, MAX_MESSAGE_BYTES)
    # SBc-AP has no keep-alive, and with the kernel's timers a dead peer goes unnoticed for minutes.
    heartbeat = (1000 * KEEPALIVE_S, KEEPALIVE_PROBES, _HEARTBEAT_ON)
    options = {
        _NODELAY: struct.pack("=i", 1),
        _DEFAULT_SNDINFO: struct.pack("!4xI8x", PPID),  # the kernel leaves its byte order alone
        _RTOINFO: struct.pack("=4x3I", *_RTO_MS),
        _ASSOCINFO: struct.pack("=4xH14x", KEEPALIVE_PROBES),
        _PEER_ADDR_PARAMS: struct.pack("=132xIH8xI2x", *heartbeat),
    }
    for option, value in options.items():
        sock.setsockopt(IPPROTO_SCTP, option, value)
