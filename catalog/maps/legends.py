"""A map's colours, explained as JSON or as a picture."""

import unicodedata
from typing import Any

import numpy as np

from catalog.computing.colours import Categories, Ramp, Scale
from catalog.formats import png
from catalog.sampling.sample import ParameterInfo
from ogcapi.palettes import CATEGORICAL, SHADES, to_hex
from ogcapi.registry import Document

WIDTH, MARGIN, LINE = 320, 32, 20
"""In pixels. A ramp has one for each shade, between the margins."""
MOST_LINES = 100
INK, PAPER = "#1b1f24", "#ffffff"


def describe_scale(scale: Scale, parameter: ParameterInfo) -> Document:
    document: Document = {"parameter": parameter.name, "label": parameter.label or parameter.name}
    if parameter.unit:
        document["unit"] = parameter.unit
    document |= {"palette": scale.palette.name, "kind": scale.palette.kind}
    if isinstance(scale, Categories):
        return document | {"kind": CATEGORICAL, "categories": _categories(scale)}
    return document | {
        "range": [scale.low, scale.high],
        "colours": to_hex(scale.palette.stops),
        "ticks": scale.ticks(),
    }


def _categories(scale: Categories) -> list[Document]:
    codes = sorted(scale.labels)
    colours = to_hex(scale.colours[scale.shade(np.array(codes, float))])
    return [
        {"value": code, "label": scale.labels[code] or str(code), "colour": colour}
        for code, colour in zip(codes, colours, strict=True)
    ]


def draw_legend(scale: Scale, parameter: ParameterInfo) -> bytes:
    """Return a PNG with a title, and below it a bar of the colours or a list of them."""
    from PIL import Image, ImageDraw, ImageFont

    entries = _categories(scale) if isinstance(scale, Categories) else []
    if len(entries) > MOST_LINES:
        entries[MOST_LINES - 1 :] = [{"label": "and more", "colour": PAPER}]
    lines = 2 if isinstance(scale, Ramp) else len(entries)
    image = Image.new("RGB", (WIDTH, (lines + 1) * LINE + 12), PAPER)
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(12)

    unit = f" ({_plain(parameter.unit)[:40]})" if parameter.unit not in ("", "1") else ""
    label = _plain(parameter.label) or _plain(parameter.name)
    title = _fitted(label, font, WIDTH - 16 - font.getlength(unit)) + unit
    draw.text((8, 6), title, INK, font)
    top = LINE + 6
    if isinstance(scale, Ramp):
        image.paste(Image.fromarray(np.tile(scale.colours, (16, 1, 1))), (MARGIN, top))
        ticks = scale.ticks()
        texts = [f"{tick:.10g}" for tick in ticks]
        crowded = max(map(font.getlength, texts), default=0) * len(texts) > SHADES
        for tick, text in list(zip(ticks, texts, strict=True))[:: 2 if crowded else 1]:
            x = MARGIN + round((tick - scale.low) / (scale.high - scale.low) * (SHADES - 1))
            draw.line([(x, top + 16), (x, top + 20)], INK)
            draw.text((x - font.getlength(text) / 2, top + 22), text, INK, font)
    for number, entry in enumerate(entries):
        y = top + number * LINE
        draw.rectangle([(8, y), (23, y + 15)], entry["colour"])
        text = _plain(entry["label"]) or str(entry.get("value"))
        draw.text((MARGIN, y), _fitted(text, font, WIDTH - MARGIN - 8), INK, font)
    return png.encode(np.asarray(image))


def _plain(text: str) -> str:
    """Keep to the letters of Pillow's own font, which has no accents and no other scripts."""
    text = unicodedata.normalize("NFKD", text[:200]).replace("μ", "u").replace("−", "-")
    return " ".join("".join(c for c in text if c.isascii() or c == "°").split())


def _fitted(text: str, font: Any, room: float) -> str:
    if font.getlength(text) <= room:
        return text
    while text and font.getlength(f"{text}...") > room:
        text = text[:-1]
    return f"{text}..."
