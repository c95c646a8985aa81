"""Adds to librdkafka's test cluster what it lacks: TLS, SASL, new partitions and aborted transactions.

The messages are those of https://kafka.apache.org/protocol, in versions that have no tagged fields.
"""

import base64
import contextlib
import hashlib
import hmac
import io
import socket
import struct
import threading

FETCH, METADATA, SASL_HANDSHAKE, API_VERSIONS, SASL_AUTHENTICATE = 1, 3, 17, 18, 36
SASL_AUTHENTICATION_FAILED = 58


class Message(io.BytesIO):
    def number(self, code):
        return struct.unpack(f">{code}", self.read(struct.calcsize(f">{code}")))[0]

    def sized(self, code):
        return self.read(max(self.number(code), 0))

    def so_far(self):
        return self.getvalue()[: self.tell()]


def sized(code, content):
    return struct.pack(f">{code}", len(content)) + content


def crc32c(content):
    crc = 0xFFFFFFFF
    for byte in content:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x82F63B78 * (crc & 1)
    return struct.pack(">I", crc ^ 0xFFFFFFFF)


def scram(password):
    """The server's side of SCRAM-SHA-256 (RFC 5802). It yields its answers, and None for a wrong password."""
    first = (yield).split(b",", 2)[2]
    challenge = b"r=" + first.split(b"r=")[-1] + b"server,s=" + base64.b64encode(b"salt") + b",i=4096"
    final, proof = (yield challenge).rsplit(b",p=", 1)
    salted = hashlib.pbkdf2_hmac("sha256", password, b"salt", 4096)
    exchanged = b",".join([first, challenge, final])
    key = hmac.digest(salted, b"Client Key", "sha256")
    signature = hmac.digest(hashlib.sha256(key).digest(), exchanged, "sha256")
    is_right = base64.b64decode(proof) == bytes(a ^ b for a, b in zip(key, signature, strict=True))
    verifier = hmac.digest(hmac.digest(salted, b"Server Key", "sha256"), exchanged, "sha256")
    yield b"v=" + base64.b64encode(verifier) if is_right else None


def plain(password):
    yield b"" if (yield).split(b"\0")[2] == password else None


class Front:
    """Once it exists, the cluster sends every client to it."""

    def __init__(self, cluster, tls=None, password=None):
        self.broker = ("127.0.0.1", int(cluster.address.split(":")[1]))
        self.tls = tls
        self.password = password
        # sketchd is told of so many partitions of each topic.
        self.partitions = None
        # The first offsets of the transactions that were aborted.
        self.aborted = []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        for key, version in [(FETCH, 4), (METADATA, 4), (API_VERSIONS, 2)]:
            cluster.mock("set_apiversion", key, 0, version)
        cluster.mock("broker_set_host_port", 1, b"127.0.0.1", self.port)
        threading.Thread(target=self.accept, daemon=True).start()

    def url(self, topic):
        return f"kafka://127.0.0.1:{self.port}/{topic}"

    def accept(self):
        while True:
            threading.Thread(target=self.serve, args=self.listener.accept()[:1], daemon=True).start()

    def serve(self, client):
        with contextlib.suppress(OSError, struct.error), socket.create_connection(self.broker) as broker:
            client = self.tls.wrap_socket(client, server_side=True) if self.tls else client
            with client, client.makefile("rb") as requests, broker.makefile("rb") as answers:
                self.relay(client, requests, broker, answers)

    def relay(self, client, requests, broker, answers):
        def receive(stream):
            return stream.read(struct.unpack(">i", stream.read(4))[0])

        is_admitted = self.password is None
        while True:
            request = Message(receive(requests))
            key, _, number, name = request.number("h"), request.number("h"), request.read(4), request.sized("h")
            if key == SASL_HANDSHAKE:
                mechanism = request.sized("h")
                dialogue = (plain if mechanism == b"PLAIN" else scram)(self.password.encode())
                next(dialogue)
                answer = number + struct.pack(">hi", 0, 1) + sized("h", mechanism)
            elif key == SASL_AUTHENTICATE:
                reply = dialogue.send(request.sized("i"))
                is_admitted = reply is not None and not reply.startswith(b"r=")
                code, text = (SASL_AUTHENTICATION_FAILED, b"Wrong password") if reply is None else (0, b"")
                answer = number + struct.pack(">h", code) + sized("h", text) + sized("i", reply or b"")
            elif is_admitted or key == API_VERSIONS:
                broker.sendall(sized("i", request.getvalue()))
                answer = receive(answers)
                edits = {API_VERSIONS: self.offer_sasl, METADATA: self.hide_partitions, FETCH: self.list_aborted}
                if key in edits and name == b"sketchd":
                    answer = number + edits[key](Message(answer[4:]))
            else:
                return
            client.sendall(sized("i", answer))

    def offer_sasl(self, answer):
        if answer.number("h") != 0:
            return answer.getvalue()
        added = struct.pack(">6h", SASL_HANDSHAKE, 0, 1, SASL_AUTHENTICATE, 0, 0)
        return struct.pack(">hi", 0, answer.number("i") + 2) + added + answer.read()

    def hide_partitions(self, answer):
        answer.read(4)
        for _ in range(answer.number("i")):
            answer.read(4), answer.sized("h"), answer.read(4), answer.sized("h")
        answer.sized("h"), answer.read(4)
        if answer.number("i") != 1 or self.partitions is None:
            return answer.getvalue()
        answer.read(2), answer.sized("h"), answer.read(1)
        before = answer.so_far()
        each = (len(answer.getvalue()) - len(before) - 4) // answer.number("i")
        return before + struct.pack(">i", self.partitions) + answer.read(each * self.partitions)

    def list_aborted(self, answer):
        """For a topic of one partition."""
        answer.read(4)
        if not self.aborted or answer.number("i") != 1:
            return answer.getvalue()
        answer.sized("h"), answer.read(4 + 4 + 2 + 8 + 8)
        before = answer.so_far()
        answer.read(4)
        records = answer.sized("i")
        batches = Message(records)
        listed = []
        checked = b""
        while batches.tell() < len(records):
            offset, batch = batches.number("q"), batches.sized("i")
            if offset in self.aborted:
                producer = batch[31:39]
                listed.append(producer + struct.pack(">q", offset))
            # The cluster leaves the checksum out of the markers that end transactions.
            checked += struct.pack(">q", offset) + sized("i", batch[:5] + crc32c(batch[9:]) + batch[9:])
        return before + struct.pack(">i", len(listed)) + b"".join(listed) + sized("i", checked)
