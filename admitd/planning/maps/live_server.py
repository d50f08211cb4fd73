"""The live map's web server. It listens on loopback, answers only GET and HEAD, and only reads."""

import json
import sys
import threading
from collections.abc import Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl

from admitd.errors import CallError, InvalidArgumentError, SetupError
from admitd.map.page import render_page
from admitd.planning.maps.base_map import BaseMap
from admitd.planning.maps.drawing import ground_of
from admitd.planning.maps.follower import Follower

if TYPE_CHECKING:
    from admitd.client import Client

_HOST = "127.0.0.1"
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    # No other site may frame the page, or load its data as a script or an image.
    "X-Frame-Options": "DENY",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class LiveMap(ThreadingHTTPServer):
    """Serves one band's map. Making one lists the band and takes the port; 0 takes a free one."""

    def __init__(
        self, client: "Client", band: str, port: int, base_map: BaseMap, terrain: Mapping[str, Path]
    ) -> None:
        self.follower, self.tiles = Follower(client, band), base_map.source()
        self.ground = ground_of(self.follower.live.scene.band, terrain)
        try:
            super().__init__((_HOST, port), _Handler)
        except OSError as error:
            raise SetupError(f"cannot listen on {_HOST}:{port}: {error.strerror}") from None
        self.url = f"http://{_HOST}:{self.server_port}/"
        # Any other name that leads here may be a foreign site's, pointed at loopback.
        self.hosts = {f"{name}:{self.server_port}" for name in (_HOST, "localhost")}
        if self.server_port == 80:
            self.hosts |= {_HOST, "localhost"}

    def run(self) -> None:
        """Serves until it is interrupted. A fault in following the band ends the serving too."""
        threading.Thread(target=self.serve_forever, name="live map", daemon=True).start()
        try:
            self.follower.run()
        finally:
            self.shutdown()

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A browser may leave at any time.
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    """Answers one request of the page."""

    server: LiveMap
    timeout = 30

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        asked = dict(parse_qsl(query))
        if self.headers.get("Host", "").lower() not in self.server.hosts:
            self._send(HTTPStatus.FORBIDDEN, f"This map is served only as {self.server.url}")
        elif path == "/":
            self._send(HTTPStatus.OK, self._page(), "text/html")
        elif path == "/changes":
            self._send(HTTPStatus.OK, self._changes(asked), "application/json")
        elif path == "/link" and "id" in asked:
            self._send_card(asked["id"])
        else:
            self._send(HTTPStatus.NOT_FOUND, "There is no such page.")

    def _refuse(self) -> None:
        self._send(HTTPStatus.METHOD_NOT_ALLOWED, "This map is read-only.")

    do_HEAD = do_GET  # noqa: N815
    do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = _refuse  # noqa: N815

    def log_message(self, *_: Any) -> None:
        """Logs nothing, as each open page asks several times a second."""

    def _page(self) -> str:
        scene = self.server.follower.live.scene
        return render_page(scene, self.server.tiles, self.server.ground, is_live=True)

    def _changes(self, asked: Mapping[str, str]) -> str:
        """Each of the news and the links, unless the page has named its present version."""
        follower = self.server.follower
        # The news are read first, so that the links are never older than their revision.
        parts = {"news": follower.news, "links": follower.links}
        changed = (
            f'"{name}":{part.text},"{name}_version":"{part.version}"'
            for name, part in parts.items()
            if asked.get(name) != part.version
        )
        return "{" + ",".join(changed) + "}"

    def _send_card(self, link_id: str) -> None:
        try:
            card = self.server.follower.card(link_id, self.server.ground)
        except InvalidArgumentError as error:
            self._send(HTTPStatus.BAD_REQUEST, str(error))
        except CallError as error:
            self._send(HTTPStatus.BAD_GATEWAY, str(error))
        else:
            self._send(HTTPStatus.OK, json.dumps(card, allow_nan=False), "application/json")

    def _send(self, status: HTTPStatus, text: str, kind: str = "text/plain") -> None:
        body = text.encode()
        self.send_response(status)
        headers = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        if status == HTTPStatus.METHOD_NOT_ALLOWED:
            headers["Allow"] = "GET, HEAD"
        for name, value in (_HEADERS | headers).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)
