"""A heat map as SVG around one small PNG, so that it needs no script and stays light."""

import base64
import struct
import zlib
from collections.abc import Sequence
from html import escape

import numpy as np

from bms.report.thin import Floats

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 1060, 44, 96, 8, 26
# Blue below, red above and grey for the unknown: told apart with any colour blindness.
_COLOURS = np.array(
    [(24, 79, 160), (134, 182, 226), (250, 250, 250), (240, 160, 120), (170, 30, 40)]
)
_UNKNOWN = (190, 194, 200)


def heat_map_svg(values: Floats, most: float, unit: str, x_labels: Sequence[str]) -> str:
    """`values` has a row for each cell, and colours end at ±`most`. Labels are spread evenly."""
    rows, wide = len(values), _WIDTH - _LEFT - _RIGHT
    high = min(512, max(120, 5 * rows))
    parts = [_image(values / most, _LEFT, wide, high)]
    parts.append(_image(np.linspace(1, -1, 64)[:, None], _WIDTH - _RIGHT + 12, 12, high))
    for share, text in ((0.0, f"+{most:g}"), (0.5, "0"), (1.0, f"−{most:g}")):
        y = _TOP + 8 + share * (high - 10)
        parts.append(_text(_WIDTH - _RIGHT + 28, y, f"{text} {unit}", "start"))
    every = next(n for n in (1, 2, 5, 10, 20) if n * high / rows >= 16)
    for number in sorted({1, *range(every, rows + 1, every)}):
        parts.append(_text(_LEFT - 6, _TOP + 4 + (number - 0.5) * high / rows, str(number), "end"))
    last = max(1, len(x_labels) - 1)
    for k, label in enumerate(x_labels):
        anchor = "start" if k == 0 else "end" if k == last else "middle"
        parts.append(_text(_LEFT + wide * k / last, _TOP + high + 17, label, anchor))
    box = f"0 0 {_WIDTH} {_TOP + high + _BOTTOM}"
    return f'<svg viewBox="{box}" role="img" font-size="12" fill="#5d6778">{"".join(parts)}</svg>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(text)}</text>'


def _image(shares: Floats, x: int, wide: int, high: int) -> str:
    stops = np.linspace(-1, 1, len(_COLOURS))
    pixels = np.stack([np.interp(shares, stops, part) for part in _COLOURS.T], axis=-1)
    pixels[np.isnan(shares)] = _UNKNOWN
    lines = b"".join(b"\0" + row.astype(np.uint8).tobytes() for row in pixels)
    header = struct.pack(">IIBBBBB", shares.shape[1], shares.shape[0], 8, 2, 0, 0, 0)
    png = b"\x89PNG\r\n\x1a\n"
    for kind, data in ((b"IHDR", header), (b"IDAT", zlib.compress(lines)), (b"IEND", b"")):
        png += len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4)
    return (
        f'<image x="{x}" y="{_TOP}" width="{wide}" height="{high}" preserveAspectRatio="none" '
        f'style="image-rendering:pixelated" '
        f'href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
    )
