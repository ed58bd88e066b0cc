"""Keep users' text from upsetting Vega, which draws the figures.

The renderer measures text as XML, and aborts the process on a character that XML forbids.
"""

import re
from typing import Any

from outsurv._labels.printable import printable

# Before a dot or a bracket, a backslash is Vega-Lite's own way to name a column.
_BACKSLASH = re.compile(r"\\(?![.\[\]])")


def spelled_out(value: Any) -> Any:
    """Copy text, or lists and dicts that hold it, with control characters spelled out."""
    if isinstance(value, str):
        return value if value.isprintable() else printable(value, keep="\t\n\r")
    if isinstance(value, dict):
        return {_column_name(key): spelled_out(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [spelled_out(item) for item in value]
    return value


def _column_name(key: Any) -> Any:
    """Vega-Lite drops the backslashes from a field's name, so the data's name must lack them."""
    spelled = spelled_out(key)
    return key if spelled == key else spelled.replace("\\", "")


def safe_spec(chart: Any) -> dict[str, Any]:
    """Turn an Altair chart into a Vega-Lite specification in which all text stays text."""
    spec: dict[str, Any] = spelled_out(chart.to_dict(validate=False))
    # Vega-Lite pastes titles into the code that describes each mark to a screen reader, where
    # `\x0b` would turn back into the character. Such a figure goes without those descriptions.
    if _has_backslash_in_title(spec):
        spec.setdefault("config", {})["aria"] = False
    return spec


def _has_backslash_in_title(value: Any, is_title: bool = False) -> bool:
    """Whether a channel's title has one. A channel without a title shows its field's name."""
    if isinstance(value, dict):
        return any(
            _has_backslash_in_title(item, key in ("title", "field"))
            for key, item in value.items()
            if key not in ("data", "datasets")
        )
    if isinstance(value, list):
        return any(_has_backslash_in_title(item, is_title) for item in value)
    return is_title and isinstance(value, str) and bool(_BACKSLASH.search(value))
