"""`sketchd push` through proxies and to self-signed servers, beside curl with the same variables and certificates."""

import contextlib
import os
import select
import socket
import socketserver
import ssl
import subprocess
import threading
from dataclasses import dataclass
from urllib.parse import urlsplit

import pytest

# No resolver knows it. Only the test's own proxies are asked for it, and they lead to loopback.
NAME = "sketchd.invalid"


def relay(one, other):
    with contextlib.suppress(OSError):
        while True:
            for source in select.select([one, other], [], [])[0]:
                if not (data := source.recv(1 << 16)):
                    return
                (other if source is one else one).sendall(data)


@dataclass
class Hop:
    port: int
    heads: list


@contextlib.contextmanager
def hop(onward, tls=None):
    """Passes each connection on to a loopback port, and notes its first request's head. It obeys CONNECT."""
    heads = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(ssl.SSLError, ConnectionError):
                client = tls.wrap_socket(self.request, server_side=True) if tls else self.request
                first = client.recv(1 << 16)
                heads.append(first.split(b"\r\n\r\n")[0].decode())
                with client, socket.create_connection(("127.0.0.1", onward)) as server:
                    if first.startswith(b"CONNECT"):
                        client.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                    else:
                        server.sendall(first)
                    relay(client, server)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.02,)).start()
        try:
            yield Hop(listener.server_address[1], heads)
        finally:
            listener.shutdown()


def certificate(folder, name, *more):
    """As a plain `openssl req -x509` makes it: an authority's, and with only a common name."""
    key, pem = folder / f"{name}.key", folder / f"{name}.pem"
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}", *more]
    subprocess.run([*request, "-keyout", key, "-out", pem], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem, key)
    return pem, context


@pytest.fixture(scope="module")
def port(start_server):
    return urlsplit(start_server("--allowed-hosts", NAME)).port


@pytest.fixture
def both(binary):
    """Runs curl and then a push, and returns the push once it is known that they fared alike."""

    def run(url, cacert=None, **variables):
        environment = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()} | variables
        options = {"env": environment, "capture_output": True, "text": True, "timeout": 60}
        trust = ["--cacert", cacert] if cacert else []
        curl = subprocess.run(
            ["curl", "-fsS", *trust, *(["--proxy-cacert", cacert] if cacert else []), f"{url}/healthz"], **options
        )
        push = [binary, "push", "-d", "proxied", "--again", "--retry-for", "0", "--url", url, *trust]
        pushed = subprocess.run(push, input="x\n1\n", **options)
        assert (pushed.returncode == 0) == (curl.returncode == 0), pushed.stderr + curl.stderr
        return pushed

    return run


def first_words(proxy):
    return {head.split("/v1")[0].split("/healthz")[0].split(" HTTP/")[0] for head in proxy.heads}


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_plain_http_is_passed_on_without_a_tunnel(scheme, both, port, tmp_path):
    pem, tls = certificate(tmp_path, "localhost")
    with hop(port, tls if scheme == "https" else None) as proxy, hop(port) as other:
        address = f"{scheme}://me:p%40ss@localhost:{proxy.port}"
        assert (
            both(f"http://{NAME}:7420", pem, http_proxy=address, https_proxy=f"127.0.0.1:{other.port}").returncode == 0
        )
    assert (first_words(proxy), other.heads) == ({f"GET http://{NAME}:7420"}, [])
    assert all("proxy-authorization: basic bwu6cebzcw==" in head.lower() for head in proxy.heads)


def test_https_goes_through_a_tunnel(both, port, tmp_path):
    pem, tls = certificate(tmp_path, NAME)
    with hop(port, tls) as front, hop(front.port) as proxy:
        assert both(f"https://{NAME}", pem, ALL_PROXY=f"http://me:secret@127.0.0.1:{proxy.port}").returncode == 0
    assert first_words(proxy) == {f"CONNECT {NAME}:443"}
    assert not any("proxy-authorization" in head.lower() for head in front.heads)


def test_a_socks_proxy_is_refused_and_not_passed_over(binary):
    environment = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    push = [binary, "push", "-d", "d", "--retry-for", "0", "--url", f"http://{NAME}"]
    done = subprocess.run(
        push, input="x\n1\n", env=environment | {"all_proxy": "socks5://127.0.0.1:1"}, capture_output=True, text=True
    )
    assert (done.returncode, "SOCKS" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("name", "more", "advice"),
    [
        ("localhost", [], None),
        ("other", ["-addext", "subjectAltName=DNS:localhost"], None),
        ("other", [], "subjectAltName"),
        ("localhost", ["-addext", "subjectAltName=DNS:other"], "subjectAltName"),
    ],
)
def test_a_self_signed_certificate_is_trusted_for_its_own_name(name, more, advice, both, port, tmp_path):
    pem, tls = certificate(tmp_path, name, *more)
    with hop(port, tls) as front:
        pushed = both(f"https://localhost:{front.port}", pem)
    assert (pushed.returncode, advice is None or advice in pushed.stderr) == (4 if advice else 0, True), pushed.stderr


def test_another_certificate_of_the_same_name_is_not_trusted(both, port, tmp_path):
    (tmp_path / "other").mkdir()
    (_, tls), (other, _) = certificate(tmp_path, "localhost"), certificate(tmp_path / "other", "localhost")
    with hop(port, tls) as front:
        assert "--cacert" in both(f"https://localhost:{front.port}").stderr
        refusal = both(f"https://localhost:{front.port}", other).stderr
    assert "neither" in refusal
    assert "--cacert" not in refusal
