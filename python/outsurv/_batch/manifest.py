"""The output folder: its manifest, its parts, and whether a run may go on in it."""

import json
import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from outsurv._batch.inputs import File
from outsurv._core import __version__
from outsurv._errors import DataError
from outsurv._files.atomic import LEFTOVERS, replacing

Manifest = dict[str, Any]

FORMAT_VERSION = 1
# Readers of Parquet datasets pass over names that start with an underscore.
NAME, WORK = "_manifest.json", "_work"

_PART = re.compile(r"part-\d+-[0-9a-f]{16}\.parquet")
_FIELDS = {"outsurv", "state", "comparison", "options", "rows_per_part", "inputs", "parts"}
_WAY_OUT = "Choose another folder, or start afresh with --overwrite (overwrite=True)."


def new(comparison: str, options: dict[str, Any], size: int, files: Sequence[File]) -> Manifest:
    return {
        "format_version": FORMAT_VERSION,
        "outsurv": __version__,
        "state": "running",
        "comparison": comparison,
        "options": json.loads(json.dumps(options, default=_plain, sort_keys=True)),
        "rows_per_part": size,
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


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def load(folder: Path, overwrite: bool) -> Manifest | None:
    """The manifest of an earlier run that is to be carried on, if there is one."""
    path = folder / NAME
    if not path.exists():
        if (folder / WORK).exists() or set(folder.glob("*.parquet")) - set(parts(folder)):
            raise FileExistsError(f"{folder} holds other data. Choose another folder.")
        if parts(folder) and not overwrite:
            raise FileExistsError(f"{folder} holds parts but no {NAME}. {_WAY_OUT}")
        return None
    if overwrite:
        return None
    try:
        manifest: Manifest = json.loads(path.read_bytes())
        if manifest["format_version"] > FORMAT_VERSION:
            raise FileExistsError(
                f"{path} has format version {manifest['format_version']}, and this outsurv reads "
                f"up to {FORMAT_VERSION}. Upgrade outsurv."
            )
        if missing := _FIELDS - manifest.keys():
            raise KeyError(min(missing))
    except (ValueError, KeyError, TypeError) as error:
        raise DataError(f"{path} is damaged ({error}). {_WAY_OUT}") from None
    return manifest


def save(folder: Path, manifest: Manifest) -> None:
    with replacing(folder / NAME) as temporary:
        temporary.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")


@contextmanager
def marking_failure(folder: Path, manifest: Manifest | None) -> Iterator[None]:
    """Record that bad data stopped an unfinished run, so that the next accepts repaired inputs."""
    try:
        yield
    except DataError:
        if manifest and manifest["state"] == "running":
            save(folder, manifest | {"state": "failed"})
        raise


def changed_options(old: Manifest, now: Manifest) -> list[str]:
    was, is_now = ({"comparison": m["comparison"], **m["options"]} for m in (old, now))
    return [
        f"{name} was {was.get(name, 'not given')} and is now {is_now.get(name, 'not given')}"
        for name in sorted(was.keys() | is_now.keys())
        if was.get(name) != is_now.get(name)
    ]


def changed_inputs(old: Manifest, now: Manifest) -> list[str]:
    """Files are known by their content, so moving or touching one is no change."""
    was, is_now = (
        {file["path"]: json.dumps([file["sha256"], file["partition"]]) for file in m["inputs"]}
        for m in (old, now)
    )
    if sorted(was.values()) == sorted(is_now.values()):
        return []
    return [
        f"{path} {'is new' if path not in was else 'has changed' if path in is_now else 'is gone'}"
        for path in sorted(was.keys() | is_now.keys())
        if was.get(path) != is_now.get(path)
    ]


def listed(changes: Sequence[str]) -> str:
    return "; ".join(changes[:3]) + (f"; and {len(changes) - 3:,} more" if changes[3:] else "")


def refuse(folder: Path, changes: Sequence[str]) -> None:
    if changes:
        raise DataError(f"{folder} holds the results of another job: {listed(changes)}. {_WAY_OUT}")


def is_whole(folder: Path, manifest: Manifest) -> bool:
    sizes = {path.name: path.stat().st_size for path in parts(folder)}
    recorded = {part["file"]: part["bytes"] for part in manifest["parts"]}
    return bool(manifest["state"] == "complete" and sizes == recorded)


def parts(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if _PART.fullmatch(path.name))


def is_part(path: str, output: Path) -> bool:
    """Whether a file is a result, of the run that writes to `output` or of another."""
    file = Path(path)
    return bool(_PART.fullmatch(file.name)) and (
        file.with_name(NAME).exists() or file.parent.resolve() == output.resolve()
    )


def tidy(folder: Path) -> None:
    """Remove all the working files."""
    shutil.rmtree(folder / WORK, ignore_errors=True)
    sweep(folder)


def sweep(folder: Path) -> None:
    """Remove the half-written files that a killed process left."""
    for path in [*folder.glob(LEFTOVERS), *(folder / WORK).glob(LEFTOVERS)]:
        path.unlink(missing_ok=True)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder. The system frees the lock however the process ends."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file, and the output is a folder of parts.")
    folder.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FileExistsError(f"Another run is writing to {folder}.") from None
        except OSError:
            pass  # Some network file systems have no locks.
        yield
    finally:
        os.close(descriptor)
