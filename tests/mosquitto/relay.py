"""Stands between a client and Mosquitto, to make the latter old or the network bad."""

import contextlib
import socket
import socketserver
import threading

PUBACK = 4
UNACCEPTABLE_VERSION = bytes([0x20, 2, 0, 1])


def packets(connection):
    """Yields each packet's fixed header and the rest."""
    stream = connection.makefile("rb")
    while header := stream.read(1):
        length = shift = 0
        while byte := stream.read(1):
            header += byte
            length, shift = length | (byte[0] & 0x7F) << shift, shift + 7
            if byte[0] < 0x80:
                break
        yield header, stream.read(length)


class Relay(socketserver.ThreadingTCPServer):
    """`refusal`, if given, is what an MQTT 5 client is sent before the relay hangs up."""

    daemon_threads = True

    def __init__(self, broker, refusal=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.broker, self.refusal = broker, refusal
        self.url = f"mqtt://127.0.0.1:{self.server_address[1]}"
        self.lose_pubacks = False
        self.clients = []
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def cut(self):
        self.lose_pubacks = False
        while self.clients:
            with contextlib.suppress(OSError):
                self.clients.pop().shutdown(socket.SHUT_RDWR)

    def __exit__(self, *_):
        self.shutdown()
        self.cut()
        self.server_close()


class Handler(socketserver.BaseRequestHandler):
    def handle(self):
        relay, lost_one = self.server, False
        relay.clients.append(self.request)
        with (
            socket.create_connection(("127.0.0.1", relay.broker.port)) as broker,
            contextlib.suppress(OSError),
        ):
            threading.Thread(target=self.pass_back, args=[broker], daemon=True).start()
            for header, rest in packets(self.request):
                if relay.refusal is not None and header[0] == 0x10 and rest[6] == 5:
                    self.request.sendall(relay.refusal)
                    break
                # Later ones go too: acknowledgements must stay in order.
                if header[0] >> 4 == PUBACK and (relay.lose_pubacks or lost_one):
                    lost_one = True
                else:
                    broker.sendall(header + rest)
            broker.shutdown(socket.SHUT_RDWR)

    def pass_back(self, broker):
        with contextlib.suppress(OSError):
            while data := broker.recv(65536):
                self.request.sendall(data)
        # When the broker hangs up, so does the relay.
        with contextlib.suppress(OSError):
            self.request.shutdown(socket.SHUT_RDWR)
