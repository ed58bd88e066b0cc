"""Charts as image files and as pages that need no network."""

import json
import os
from pathlib import Path
from typing import Any

import altair as alt

from outsurv._files.atomic import replacing
from outsurv._files.paths import expanded
from outsurv._options import FIGURE_FORMATS
from outsurv.plot._renderer import image, vega_script
from outsurv.plot._text import safe_spec

_SCALES = (0.1, 20)


def save(chart: alt.TopLevelMixin, path: str | os.PathLike[str], *, scale: float = 2) -> Path:
    """Write a chart as PNG, SVG, PDF or self-contained HTML, by the path's extension.

    Unlike Altair's own `save`, the page works offline and keeps a label such as `</script>` as
    text, and a failure leaves an older file whole. Control characters in the chart's text are
    spelled out.

    Args:
        chart: a figure of `outsurv.plot`, or any other Altair chart.
        path: the file to write, which ends in `.png`, `.svg`, `.pdf` or `.html`.
        scale: a PNG's pixels for each point. A scale of 4 gives about 300 to the inch.

    >>> import outsurv, tempfile
    >>> figure = outsurv.plot.area(outsurv.demo_data())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     outsurv.plot.save(figure, f"{folder}/area.pdf").read_bytes()[:4]
    b'%PDF'
    """
    if not isinstance(chart, alt.TopLevelMixin):
        raise TypeError(f"save takes a chart and then a path, not {type(chart).__name__} first.")
    if not _SCALES[0] <= scale <= _SCALES[1]:
        raise ValueError(f"scale must be from {_SCALES[0]} to {_SCALES[1]}, not {scale!r}.")
    path = expanded(path)
    kind, spec = file_format(path), safe_spec(chart)
    content = _page(spec).encode() if kind == "html" else image(spec, kind, scale)
    with replacing(path) as temporary:
        temporary.write_bytes(content)
    return path


def file_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in FIGURE_FORMATS:
        raise ValueError(
            f"A figure's file ends in .{', .'.join(FIGURE_FORMATS)}; {path.name} does not."
        )
    return kind


def _page(spec: dict[str, Any]) -> str:
    text = json.dumps(spec).replace("<", "\\u003c")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>outsurv</title>'
        f'<link rel="icon" href="data:,"><script>{vega_script()}</script></head>'
        '<body><div id="figure"></div>'
        f'<script>vegaEmbed("#figure", {text}, {{actions: false, renderer: "svg"}})</script>'
        "</body></html>\n"
    )
