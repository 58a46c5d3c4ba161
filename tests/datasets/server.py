"""A server on loopback that stands in for the hosts of the downloaded data sets."""

import hashlib
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import multireg
from multireg.datasets._catalogue import CATALOGUE, Downloaded
from multireg.datasets._downloads import Remote

FILES = {"first.csv": b"age,rate\n0,0.1\n", "second.csv": b"age,rate\n0,0.2\n"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.lstrip("/")
        self.server.asked.append(name)
        if self.server.fault == "silence":
            self.server.closing.wait()
        elif self.server.asked.count(name) <= self.server.busy:
            self.send_error(503)
        elif name not in self.server.files:
            self.send_error(404)
        elif self.server.fault != "hang up":
            body = self.server.files[name]
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:5] if self.server.fault == "cut short" else body)

    def log_message(self, *details):
        """Keep the tests' stderr for the product."""


def build(folder):
    texts = "".join((folder / name).read_text() for name in FILES)
    return multireg.datasets.synthetic(2).assign_attrs(texts=texts)


@contextmanager
def serving(monkeypatch, cache):
    """Make ``served``, which this server holds, the only data set that can be downloaded."""
    for name in [name for name, entry in CATALOGUE.items() if isinstance(entry, Downloaded)]:
        monkeypatch.delitem(CATALOGUE, name)
    monkeypatch.setenv("MULTIREG_DATA", str(cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.fault = dict(FILES), [], None
        server.busy = 0
        server.closing = threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        files = tuple(
            Remote(f"{server.url}/{name}", hashlib.sha256(body).hexdigest())
            for name, body in FILES.items()
        )
        monkeypatch.setitem(CATALOGUE, "served", Downloaded("Made-up", "A test", build, files))
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()
