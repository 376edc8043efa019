"""The suite and a child exchange these messages over a socket, each preceded by its length.

suite to child                               child to suite
                                             (READY,)
(PARSE, (source, number))                    a CanonicalFile
(LOAD, request)                              (STATEMENT, file, line)…
                                             (LOADED, notes, definitions, unneeded)
(CALL, name, args, kwargs, in_place)         (CALLBACK, number, args, kwargs)…
(VALUE, value) or (THROW, type, text)        (CHANGED, key, value)… and (UNCOUNTED, sizes)
                                             (RETURNED, value, modified, work, steps)
                                             or (RAISED, type, bases, text, lines, rule, hint)
                                             or (HALTED, status, text, lines)

`in_place` lists the positions or keywords of the arguments to send back if they have changed.

A child either parses or loads, and never does both.

If the request names `edits_of`, a list of the edits' places follows LOADED. Then (EDIT, number,
steps) comes before each CALL, and the count of steps that are left follows its answer.

A CALLBACK or a VALUE that holds only floats is sent by `codec.encode_floats` instead.
"""

import socket
import struct
import sys
from collections.abc import Callable
from contextlib import suppress

from grader.sandbox.codec import MAX_BYTES, CodecError

READY, LOAD, STATEMENT, LOADED, CALL, CALLBACK, VALUE, THROW, RETURNED, RAISED, HALTED = (
    "RLSDCBVT=EH"
)
PARSE, EDIT, CHANGED, UNCOUNTED = "PMGU"

PACKAGES_VARIABLE = "NUMGRADE_PACKAGES"
"""Tells a new interpreter where the named packages, all packages and their libraries are."""

Line = tuple[str, int]
"""A file of the submission, and a line number in it."""

_HEADER = struct.Struct("<I")
_PACKET_BYTES = 1 << 15
_TIMED_OUT = (TimeoutError, BlockingIOError)


def socket_pair() -> tuple[socket.socket, socket.socket]:
    """Connect the suite and a child. On Linux, a stream would wake each twice for a message."""
    if sys.platform == "linux":
        return socket.socketpair(type=socket.SOCK_SEQPACKET)
    return socket.socketpair()


class Channel:
    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection
        self._buffer = bytearray()

    def set_timeout(self, seconds: float) -> None:
        """Set the timeout in the kernel if possible, which saves Python's poll before each call."""
        if sys.platform == "linux":
            interval = struct.pack("ll", *divmod(round(seconds * 1e6), 10**6))
            with suppress(OSError):
                for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
                    self.connection.setsockopt(socket.SOL_SOCKET, option, interval)
                self.connection.setblocking(True)
                return
        self.connection.settimeout(seconds)

    def send(self, message: bytes, waiting: Callable[[], None] = lambda: None) -> None:
        """Send a message. `waiting` runs after each timeout or partial send, and may raise."""
        data, sent = _HEADER.pack(len(message)) + message, 0
        while True:
            try:
                sent += self.connection.send(data[sent : sent + _PACKET_BYTES])
            except _TIMED_OUT:
                pass
            except OSError as error:
                raise EOFError from error
            if sent == len(data):
                return
            waiting()

    def receive(self, waiting: Callable[[], None] = lambda: None) -> bytes:
        """Return the next message. `waiting` runs after each timeout or partial read."""
        while not self._buffer or (message := self._pop_message()) is None:
            if self._buffer:
                waiting()
            try:
                chunk = self.connection.recv(_PACKET_BYTES)
            except _TIMED_OUT:
                waiting()
                continue
            except OSError as error:
                raise EOFError from error
            if not chunk:
                raise EOFError
            # Usually the chunk is exactly one message, which need not pass through the buffer.
            message = chunk[4:]
            if not self._buffer and chunk[:4] == _HEADER.pack(len(message)):
                return message
            self._buffer += chunk
        return message

    def _pop_message(self) -> bytes | None:
        buffer = self._buffer
        if len(buffer) < _HEADER.size:
            return None
        (size,) = _HEADER.unpack_from(buffer)
        if size > MAX_BYTES:
            raise CodecError("malformed message")
        end = _HEADER.size + size
        if len(buffer) < end:
            return None
        message = bytes(buffer[_HEADER.size : end])
        del buffer[:end]
        return message
