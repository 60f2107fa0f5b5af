"""A TCP proxy between a browser and its node, which can silently drop all traffic."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress


class _Forwarder(socketserver.BaseRequestHandler):
    def handle(self):
        proxy, generation = self.server, self.server.generation
        with suppress(OSError), socket.create_connection(("127.0.0.1", proxy.target)) as node:
            other = {node: self.request, self.request: node}
            while proxy.generation is generation:
                for end in select.select(list(other), [], [], 0.1)[0]:
                    if not (data := end.recv(1 << 16)):
                        return
                    if not proxy.dead:
                        other[end].sendall(data)


class _Proxy(socketserver.ThreadingTCPServer):
    request_queue_size, daemon_threads = 64, True
    dead, generation = False, object()

    def restore(self):
        """Passes traffic again, and closes the connections that lost bytes."""
        self.dead, self.generation = False, object()


@contextmanager
def proxy_to(port):
    with _Proxy(("127.0.0.1", 0), _Forwarder) as proxy:
        proxy.target, proxy.url = port, f"http://127.0.0.1:{proxy.server_address[1]}"
        threading.Thread(target=proxy.serve_forever, args=[0.05]).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
            proxy.restore()
