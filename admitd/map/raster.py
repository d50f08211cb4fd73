"""A picture that the page lays under the links."""

import base64
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

Colour = tuple[int, int, int, int]


@dataclass(frozen=True)
class Raster:
    """A square of pixels on the flat map, each an index into a palette."""

    west_m: float
    north_m: float
    side_m: float
    # North row first.
    rows: Sequence[bytes]
    # Up to 256 of red, green, blue and opacity.
    palette: Sequence[Colour]

    def data_url(self) -> str:
        """The picture as a PNG in a `data:` URL."""
        header = struct.pack(">2I5B", len(self.rows[0]), len(self.rows), 8, 3, 0, 0, 0)
        chunks = [
            _chunk(b"IHDR", header),
            _chunk(b"PLTE", b"".join(bytes(colour[:3]) for colour in self.palette)),
            _chunk(b"tRNS", bytes(colour[3] for colour in self.palette)),
            _chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row for row in self.rows))),
            _chunk(b"IEND", b""),
        ]
        png = b"\x89PNG\r\n\x1a\n" + b"".join(chunks)
        return "data:image/png;base64," + base64.b64encode(png).decode()


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
