"""The planner side's socket."""

import select
import socket
import sys
from contextlib import suppress
from typing import Any, NamedTuple

from .packets import LARGEST_DATAGRAM

_IP_PKTINFO = {"linux": 8, "darwin": 26}.get(sys.platform)  # `socket` names it only from Python 3.12 on


class Peer(NamedTuple):
    address: Any
    source: tuple[tuple[int, int, bytes], ...]  # ancillary data: send from the address that the peer sent to


class Listener:
    """A UDP socket that answers each datagram from the address to which it was sent.

    On 0.0.0.0 or ::, the system would otherwise choose the source address from its routes. A client that
    sent to another of the machine's addresses would then discard the answer.
    """

    def __init__(self, host: str, port: int) -> None:
        try:
            found = socket.getaddrinfo(host.strip("[]") or "0.0.0.0", port, type=socket.SOCK_DGRAM)
            family, *_, address = min(found)  # IPv4 first, as the onboard side chooses
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
            try:
                self._socket.bind(address)
            except OSError:
                self._socket.close()
                raise
        except OSError as error:
            raise ValueError(f"cannot listen on {host}:{port}: {error.strerror}") from None
        self._socket.setblocking(False)
        if _IP_PKTINFO and family == socket.AF_INET:
            self._socket.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
        elif _IP_PKTINFO:
            self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
        host, port = self._socket.getsockname()[:2]
        self.address = f"udp://[{host}]:{port}" if ":" in host else f"udp://{host}:{port}"

    def wait(self, timeout: float) -> None:
        select.select([self._socket], [], [], timeout)

    def receive(self) -> tuple[bytes, Peer]:
        """Raises BlockingIOError if no datagram is waiting."""
        if not _IP_PKTINFO:
            datagram, address = self._socket.recvfrom(LARGEST_DATAGRAM)
            return datagram, Peer(address, ())
        datagram, ancillary, _, address = self._socket.recvmsg(LARGEST_DATAGRAM, socket.CMSG_SPACE(20))
        return datagram, Peer(address, tuple(_as_source(*item) for item in ancillary))

    def send(self, datagram: bytes, peer: Peer) -> None:
        if peer.source:
            with suppress(OSError):  # a broadcast address cannot be a source
                self._socket.sendmsg([datagram], peer.source, 0, peer.address)
                return
        with suppress(OSError):  # the client repeats its request, as for any lost datagram
            self._socket.sendto(datagram, peer.address)

    def close(self) -> None:
        self._socket.close()


def _as_source(level: int, kind: int, info: bytes) -> tuple[int, int, bytes]:
    """Turn a received packet's destination into a source address, and leave the interface to the routes."""
    if level == socket.IPPROTO_IP:  # in_pktinfo: interface, source, destination
        return level, kind, bytes(4) + info[8:12] + bytes(4)
    return level, kind, info[:16] + bytes(4)  # in6_pktinfo: address, interface
