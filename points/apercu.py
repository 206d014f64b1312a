"""Draws a PDF or a TIFF as a JPEG, so that a proof can be read beside its declaration.

The file comes from a partner. It is drawn in a process of its own, which may crash or hang
without taking the site with it, and the browser only ever gets a picture.
"""

import io
import subprocess
import sys
from itertools import islice
from typing import Any

TYPES = ("application/pdf", "image/tiff")
PAGES = 4
WIDTH, TALLEST, GAP = 1100, 3000, 16
SECONDS = 15


def draw(contenu: bytes, type_mime: str) -> bytes | None:
    """The first pages, one under the other. None if the file cannot be drawn."""
    command = [sys.executable, "-P", __file__, type_mime]
    try:
        done = subprocess.run(command, input=contenu, capture_output=True, timeout=SECONDS)
    except subprocess.TimeoutExpired:
        return None
    return done.stdout if done.returncode == 0 else None


def _pages(contenu: bytes, type_mime: str) -> list[Any]:
    import pypdfium2
    from PIL import Image, ImageOps, ImageSequence

    if type_mime == "image/tiff":
        frames = islice(ImageSequence.Iterator(Image.open(io.BytesIO(contenu))), PAGES)
        return [ImageOps.contain(frame.convert("RGB"), (WIDTH, TALLEST)) for frame in frames]
    document = pypdfium2.PdfDocument(contenu)
    document.init_forms()
    return [
        page.render(scale=min(WIDTH / page.get_width(), TALLEST / page.get_height())).to_pil()
        for page in islice(document, PAGES)
    ]


def _main() -> None:
    from PIL import Image

    pages = _pages(sys.stdin.buffer.read(), sys.argv[1])
    sheet = Image.new("RGB", (WIDTH, sum(page.height + GAP for page in pages) - GAP), "lightgray")
    top = 0
    for page in pages:
        sheet.paste(page, (0, top))
        top += page.height + GAP
    sheet.save(sys.stdout.buffer, "JPEG", quality=85)


if __name__ == "__main__":
    _main()
