"""The manifest: the record, in the output folder, of a run's job, inputs and files."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from outsurv._batch.inputs import InputFile
from outsurv._core import __version__
from outsurv._errors import DataError
from outsurv._files.atomic import replacing

Manifest = dict[str, Any]

FORMAT_VERSION = 1
# Readers of Parquet datasets skip names that start with an underscore.
MANIFEST_NAME = "_manifest.json"
OVERWRITE_HINT = "Choose another folder, or start afresh with --overwrite (overwrite=True)."

_FIELDS = {"outsurv", "state", "comparison", "options", "rows_per_part", "inputs", "parts"}
_INPUT_FIELDS = {"path", "partition", "sha256", "stamp"}
_PART_FIELDS = {"file", "bytes"}
# Every manifest starts like this, so that even one that is cut short is known to be ours.
_SIGNATURE = re.compile(rb'\s*\{\s*"format_version":\s*\d+,\s*"outsurv":')


def new_manifest(
    comparison: str, options: dict[str, Any], rows_per_part: int, files: Sequence[InputFile]
) -> Manifest:
    return {
        "format_version": FORMAT_VERSION,
        "outsurv": __version__,
        "state": "running",
        "comparison": comparison,
        "options": json.loads(json.dumps(options, default=_json_value, sort_keys=True)),
        "rows_per_part": rows_per_part,
        "inputs": [
            {
                "path": file.path,
                "partition": file.partition,
                "rows": file.rows,
                "sha256": file.sha256,
                "stamp": file.stamp,
            }
            for file in files
        ],
        "parts": [],
    }


def _json_value(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def load_manifest(folder: Path, overwrite: bool) -> Manifest | None:
    """Read the manifest of an earlier run, and refuse a file of that name that is not ours.

    Returns None if there is none, or if ours is damaged and about to be overwritten.
    """
    path = folder / MANIFEST_NAME
    if not os.path.lexists(path):
        return None
    content = path.read_bytes() if path.is_file() else b""
    try:
        manifest: Manifest = json.loads(content)
        if manifest["format_version"] > FORMAT_VERSION:
            raise FileExistsError(
                f"{path} has format version {manifest['format_version']}, and this outsurv reads "
                f"up to {FORMAT_VERSION}. Upgrade outsurv, or choose another folder."
            )
        _require(manifest, _FIELDS)
        for file in manifest["inputs"]:
            _require(file, _INPUT_FIELDS)
        for part in manifest["parts"]:
            _require(part, _PART_FIELDS)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        if not _SIGNATURE.match(content):
            raise DataError(
                f"{path} was not written by outsurv, or is too damaged to tell. "
                "Choose another folder."
            ) from None
        if overwrite:
            return None
        raise DataError(f"{path} is damaged ({error}). {OVERWRITE_HINT}") from None
    return manifest


def _require(record: dict[str, Any], fields: set[str]) -> None:
    if missing := fields.difference(record):
        raise KeyError(min(missing))


def save_manifest(folder: Path, manifest: Manifest) -> None:
    with replacing(folder / MANIFEST_NAME) as temporary:
        temporary.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")


def changed_options(old: Manifest, new: Manifest) -> list[str]:
    """Describe each option that differs between two runs."""
    before, now = ({"comparison": m["comparison"], **m["options"]} for m in (old, new))
    return [
        f"{name} was {before.get(name, 'not given')} and is now {now.get(name, 'not given')}"
        for name in sorted(before.keys() | now.keys())
        if before.get(name) != now.get(name)
    ]


def changed_inputs(old: Manifest, new: Manifest) -> list[str]:
    """Describe each input that differs in content. Moving or touching a file is no change."""
    before, now = (
        {file["path"]: json.dumps([file["sha256"], file["partition"]]) for file in m["inputs"]}
        for m in (old, new)
    )
    if sorted(before.values()) == sorted(now.values()):
        return []
    changes = []
    for path in sorted(before.keys() | now.keys()):
        if path not in before:
            changes.append(f"{path} is new")
        elif path not in now:
            changes.append(f"{path} is gone")
        elif before[path] != now[path]:
            changes.append(f"{path} has changed")
    return changes
