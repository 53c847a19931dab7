"""A server on loopback that stands in for every host, and can act out their faults."""

import gzip
import http.server
import re
import socket
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit


@dataclass
class Fault:
    """One reply. `cut` is how many bytes of it are sent; `content` takes the file's place."""

    status: int = 0
    headers: dict = field(default_factory=dict)
    content: bytes | None = None
    cut: int | None = None
    length: bool = True
    silent: bool = False
    chunked: bool = False
    compressed: bool = False


def place(url):
    parts = urlsplit(url)
    return unquote(parts.path) + (f"?{parts.query}" if parts.query else "")


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append((place(self.path), dict(self.headers)))
        fault = (server.faults.pop(0) if server.faults else None) or Fault()
        content = server.files.get(place(self.path)) if fault.content is None else fault.content
        if fault.silent:
            server.closing.wait(5)
        elif fault.status or content is None:
            self.reply(fault.status or 404, {"Content-Length": 0} | fault.headers)
        else:
            if fault.compressed:  # a range is then one of the compressed bytes
                content = gzip.compress(content, 1, mtime=0)
            status, headers, body = self.part_of(content)
            if fault.compressed:
                headers["Content-Encoding"] = "gzip"
            if fault.chunked:
                headers["Transfer-Encoding"] = "chunked"
                body = b"%x\r\n%b\r\n0\r\n\r\n" % (len(body), body)
            elif fault.length:
                headers["Content-Length"] = len(body)
            self.reply(status, headers | fault.headers, body[: fault.cut])

    do_HEAD = do_GET

    def part_of(self, content):
        size, headers = len(content), {"ETag": f'"{hash(content)}"'}
        asked = re.fullmatch(r"bytes=(\d*)-(\d*)", self.headers.get("Range", ""))
        changed = self.headers.get("If-Range", headers["ETag"]) != headers["ETag"]
        if not (asked and self.server.ranges) or changed:
            return 200, headers, content
        first = int(asked[1]) if asked[1] else max(0, size - int(asked[2]))
        last = min(int(asked[2]), size - 1) if asked[1] and asked[2] else size - 1
        if first >= size:
            return 416, {"Content-Range": f"bytes */{size}"}, b""
        headers["Content-Range"] = f"bytes {first}-{last}/{size}"
        return 206, headers, content[first : last + 1]

    def reply(self, status, headers, body=b""):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        with suppress(OSError):
            self.wfile.write(body if self.command == "GET" else b"")

    def log_message(self, *_):
        pass


class Mirror(http.server.ThreadingHTTPServer):
    """Serves `files`, after acting out each of `faults`."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files, self.faults, self.requests, self.ranges = {}, [], [], True
        self.closing = threading.Event()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)

    def offer(self, files):
        self.files |= {place(url): content for url, content in files.items()}


@contextmanager
def serving(tls=None):
    with Mirror(tls) as server:
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


def keep_to_loopback(monkeypatch):
    """Fail the test before a look-up or a connection can leave the machine."""
    look_up, connect = socket.getaddrinfo, socket.socket.connect

    def require_local(host):
        if host != "127.0.0.1":
            raise SystemExit(f"a test tried to reach {host}")  # no loader swallows this

    def local_look_up(host, *rest, **named):
        require_local(host)
        return look_up(host, *rest, **named)

    def local_connect(self, address):
        if self.family != socket.AF_UNIX:
            require_local(address[0])
        return connect(self, address)

    monkeypatch.setattr(socket, "getaddrinfo", local_look_up)
    monkeypatch.setattr(socket.socket, "connect", local_connect)
    for variable in ("NO_PROXY", "no_proxy"):
        monkeypatch.setenv(variable, "127.0.0.1")
