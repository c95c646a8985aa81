"""The server's explorer as one document, which needs no network."""

import base64
import json
import posixpath
import re
from functools import lru_cache
from pathlib import Path

from .._transport import Transport

IMPORT = re.compile(r'^((?:import|export) (?:\{[^}]*\}|\*) from )"(\.[^"]+)"', re.MULTILINE)
FILE_IN_PAGE = re.compile(r'(src|href)="(explorer/[^"]+)"')
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
POLICY = "default-src 'none'; script-src data: 'unsafe-inline'; style-src data:; img-src data:"


def data_url(name: str, text: str) -> str:
    media_type = MEDIA_TYPES[posixpath.splitext(name)[1]]
    return f"data:{media_type};charset=utf-8;base64,{base64.b64encode(text.encode()).decode()}"


@lru_cache(maxsize=4)
def whole_page(transport: Transport) -> str:
    urls: dict[str, str] = {}

    def embed(name: str) -> str:
        """A `data:` URL has no folder, so imports go by their whole paths, through an import map."""

        def resolve(found: re.Match[str]) -> str:
            imported = posixpath.normpath(posixpath.join(posixpath.dirname(name), found[2]))
            embed(imported)
            return f'{found[1]}"{imported}"'

        if name not in urls:
            urls[name] = ""
            urls[name] = data_url(name, IMPORT.sub(resolve, transport.send("GET", f"/{name}").content.decode()))
        return urls[name]

    page = transport.send("GET", "/").content.decode()
    linked = {name for _, name in FILE_IN_PAGE.findall(page)}
    page = FILE_IN_PAGE.sub(lambda found: f'{found[1]}="{embed(found[2])}"', page)
    if "explorer/host.js" not in urls:
        raise ValueError("This server is too old for its explorer to run in a notebook. Upgrade it.")
    imports = {name: url for name, url in urls.items() if name not in linked}
    bridge = data_url("frame.js", (Path(__file__).parent / "frame.js").read_text(encoding="utf-8"))
    head = (
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f'<script type="importmap">{json.dumps({"imports": imports})}</script>'
        f'<script src="{bridge}"></script>'
    )
    return page.replace("<head>", f"<head>{head}", 1)
