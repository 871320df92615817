"""Follow the tutorials, and put small copies of the pictures that they make beside them."""

import tempfile
from pathlib import Path

from PIL import Image

from scripts.manual.follow import TUTORIALS, follow_tutorials

WIDTH, COLOURS = 800, 128

with tempfile.TemporaryDirectory() as folder:
    follow_tutorials(Path(folder))
    for path in Path(folder).rglob("*.png"):
        picture = Image.open(path).convert("RGB")
        picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
        small = picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
        small.save(TUTORIALS[0].parent / path.name, optimize=True)
