"""A slow link that can be made to fail: a proxy on loopback."""

import contextlib
import socket
import threading
import time


class SlowLink:
    """From its own `port` to `target`. In each direction, all connections share the `rate` in bytes a second."""

    def __init__(self, target, rate):
        self._target, self.rate, self._listener = target, rate, socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._wires = threading.Lock(), threading.Lock()
        self._open, self._muted, self._down_until = set(), set(), 0.0
        self.carried = 0
        threading.Thread(target=self._accept, daemon=True).start()

    def to(self, url):
        return url.replace(f":{self._target}", f":{self.port}")

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, near):
        with contextlib.suppress(OSError), near, socket.create_connection(("127.0.0.1", self._target)) as far:
            if time.monotonic() > self._down_until:
                self._open.add(near)
                back = threading.Thread(target=self._pump, args=[far, near, self._wires[1]], daemon=True)
                back.start()
                self._pump(near, far, self._wires[0])
                back.join()
        self._open.discard(near)

    def _pump(self, source, sink, wire):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(2**14):
                if not self._muted & {source, sink}:
                    with wire:
                        time.sleep(len(data) / self.rate)
                    sink.sendall(data)
                    self.carried += len(data)
        _cut(source, sink)

    def drop(self, seconds=0.0):
        """Break every connection, and for so long any new one."""
        self._down_until = time.monotonic() + seconds
        _cut(*self._open.copy())

    def mute(self):
        """The open connections carry nothing from now on, and neither end is told."""
        self._muted = self._muted | self._open.copy()

    def close(self):
        _cut(self._listener)
        self._listener.close()
        self.drop()


def _cut(*ends):
    for end in ends:
        with contextlib.suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
