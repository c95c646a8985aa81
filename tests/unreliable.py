"""A proxy that turns posts away and loses answers, as a script says. It serves under the prefix `/under`."""

import http.server
import threading
from contextlib import contextmanager

import requests

PREFIX = "/under"
PASSED_HEADERS = ["Authorization", "Content-Type", "Idempotency-Key", "Link"]


def passed(headers):
    return {name: headers[name] for name in PASSED_HEADERS if name in headers}


@contextmanager
def unreliable(server):
    """Yields its URL and its script, a list. Each entry decides the fate of one POST: `busy`, `lose` or `pass`."""
    script = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            fate = script.pop(0) if self.command == "POST" and script else "pass"
            if fate == "busy" or not self.path.startswith(PREFIX):
                self.send_response(429 if fate == "busy" else 404)
                self.send_header("Retry-After", "0")
                self.end_headers()
                return
            url = server + self.path.removeprefix(PREFIX)
            answer = requests.request(self.command, url, data=body, headers=passed(self.headers), timeout=120)
            if fate == "pass":
                self.send_response(answer.status_code)
                for name, value in passed(answer.headers).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(answer.content)

        do_GET = do_POST = do_PUT = do_DELETE = relay

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}{PREFIX}", script
        listener.shutdown()
