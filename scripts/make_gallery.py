"""Draw the pictures of docs/gallery.md from the code on that page: python scripts/make_gallery.py

The picture that follows a block of code is that block's `figure`.
"""

import re
import warnings
from pathlib import Path

import outsurv

PAGE = Path(__file__).parent.parent / "docs/gallery.md"
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n!\[[^\]]*\]\(([^)]+)\))?", re.M | re.S)

warnings.simplefilter("ignore", outsurv.DataWarning)
names = {}
for code, picture in BLOCK.findall(PAGE.read_text(encoding="utf-8")):
    exec(compile(code, str(PAGE), "exec"), names)
    if picture:
        path = PAGE.parent / picture
        path.parent.mkdir(exist_ok=True)
        outsurv.plot.save(names.pop("figure"), path, scale=1)
