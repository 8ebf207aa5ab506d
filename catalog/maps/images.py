"""Writing a picture of shades as PNG or WebP."""

from io import BytesIO

import numpy as np

from catalog.computing.colours import GAP
from catalog.formats import png
from ogcapi.renderers import Encoding

PNG = Encoding("png", "image/png")
WEBP = Encoding("webp", "image/webp")
IMAGES = (PNG, WEBP)
CLEAR = (0, 0, 0, 0)


def encode(
    shades: np.ndarray, colours: np.ndarray, encoding: Encoding, background: tuple[int, ...] = CLEAR
) -> bytes:
    """Write shades, which are rows of `colours`, or GAP where the background shows."""
    table = np.full((GAP + 1, 4), 255, np.uint8)
    table[:GAP, :3], table[GAP] = colours, background
    if encoding is PNG:
        used = np.zeros(GAP + 1, bool)
        used[shades] = True
        # A table of colours makes the file a third of the size, but holds only 256.
        if used.all():
            return png.encode(_painted(shades, table))
        numbers = (np.cumsum(used) - 1).astype(np.uint8)
        return png.encode_indexed(numbers.take(shades), table[used])
    return encode_webp(_painted(shades, table))


def _painted(shades: np.ndarray, table: np.ndarray) -> np.ndarray:
    return table.view(np.uint32).ravel().take(shades).view(np.uint8).reshape(*shades.shape, 4)


def encode_webp(pixels: np.ndarray) -> bytes:
    """Write rows of red, green, blue and alpha without loss, so that a colour keeps its meaning."""
    from PIL import Image

    file = BytesIO()
    Image.fromarray(pixels).save(file, "WEBP", lossless=True, quality=0, method=1)
    return file.getvalue()
