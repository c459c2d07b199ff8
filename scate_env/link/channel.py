"""The onboard side's socket."""

import socket
import time
from collections.abc import Iterator
from urllib.parse import urlsplit

from .packets import LARGEST_DATAGRAM, Dropped, MalformedPacket, Packet

_FIRST_RESEND, _SLOWEST_RESEND = 0.02, 0.5  # s


class LinkError(ConnectionError, ValueError):
    """The planner cannot be reached, or reports that its policy failed."""


def parse_address(address: str) -> tuple[str, int]:
    try:
        url = urlsplit(address if "://" in address else f"udp://{address}")
        if url.scheme == "udp" and url.hostname and url.port and url.path in ("", "/"):
            return url.hostname, url.port
    except ValueError:
        pass
    raise ValueError(f"{address!r} is not udp://host:port with a port from 1 to 65535")


class Channel:
    """Datagrams to and from one planner. The socket is connected, so it ignores other senders."""

    def __init__(self, host: str, port: int, dropped: Dropped) -> None:
        try:
            family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM))  # IPv4 first
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
            self._socket.connect(address)
        except OSError as error:
            raise LinkError(f"cannot reach {host}:{port}: {error.strerror}") from None
        self._dropped = dropped
        self.refused = False  # whether the planner's port was reported closed since its last packet

    def send(self, packet: Packet) -> None:
        try:
            self._socket.send(packet.pack())
        except OSError:
            self.refused = True

    def listen(self, until: float) -> Iterator[Packet]:
        """The packets that arrive before the monotonic time `until`."""
        while (wait := until - time.monotonic()) > 0:
            self._socket.settimeout(wait)
            try:
                packet = Packet.unpack(self._socket.recv(LARGEST_DATAGRAM))
            except TimeoutError:
                return
            except OSError:
                self.refused = True
            except MalformedPacket:
                self._dropped.malformed += 1
            else:
                self.refused = False
                yield packet

    def request(self, packet: Packet, timeout: float, refused_timeout: float) -> Iterator[Packet]:
        """Send `packet` again and again, yielding what arrives, until the caller stops or time is up."""
        started, interval = time.monotonic(), _FIRST_RESEND
        while True:
            self.send(packet)
            yield from self.listen(min(time.monotonic() + interval, started + timeout))
            if time.monotonic() - started >= (min(refused_timeout, timeout) if self.refused else timeout):
                return
            interval = min(2 * interval, _SLOWEST_RESEND)

    def close(self) -> None:
        self._socket.close()
