"""The output folder, and which of the files in it are ours to read, replace or remove.

A name alone proves nothing. Before a run writes a file, it claims the name in its manifest, and
only regular files that the manifest claims are ever reused or removed.
"""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from outsurv._batch.inputs import scan
from outsurv._batch.manifest import MANIFEST_NAME, Manifest, load_manifest, save_manifest
from outsurv._batch.staging import close_abandoned
from outsurv._errors import DataError
from outsurv._files.atomic import LEFTOVERS

_WORK_NAME = "_work"
_PART_NAME = re.compile(r"part-(?P<number>\d+)-(?P<digest>[0-9a-f]{16})\.parquet")
_WORK_FILE_NAME = re.compile(r"[0-9a-f]{16}\.(list|aside|shared\d+)|[0-9a-f]{64}\.copy")


class OutputFolder:
    """The folder that a run writes to. `manifest` is what its manifest says at present."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path = path
        self.work = path / _WORK_NAME
        self.manifest = load_manifest(path, overwrite)
        if os.path.lexists(path / MANIFEST_NAME):
            self._claimed = self._claimed_earlier()
        elif os.path.lexists(self.work) or any(path.glob("*.parquet")):
            raise FileExistsError(
                f"{path} holds other data: it has Parquet files or a {_WORK_NAME}, but no "
                f"{MANIFEST_NAME} that shows them to be outsurv's. Choose another folder."
            )
        else:
            self._claimed = set()

    def _claimed_earlier(self) -> set[Path]:
        manifest = self.manifest or {}
        complete = manifest.get("state") == "complete"
        names = {*manifest.get("claimed", []), *(p["file"] for p in manifest.get("parts", []))}
        work_files = _named(self.work, _WORK_FILE_NAME) if _is_real_folder(self.work) else []
        parts = _named(self.path, _PART_NAME)
        if complete or "claimed" in manifest:
            return {path for path in [*parts, *work_files] if self._relative(path) in names}
        # Releases up to 0.2.0 listed no files until the end, and a damaged manifest lists none.
        return {*work_files, *filter(_holds_results, parts)}

    def _relative(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()

    def part_path(self, number: int, digest: str) -> Path:
        return self.path / f"part-{number:06d}-{digest}.parquet"

    def parts(self) -> list[Path]:
        """Our parts that exist, in order."""
        return [path for path in _named(self.path, _PART_NAME) if path in self._claimed]

    def foreign_parts(self) -> list[Path]:
        """The files that are named like parts, but are not ours."""
        return [path for path in _named(self.path, _PART_NAME) if path not in self._claimed]

    def is_complete(self) -> bool:
        """Whether the run has ended, and all its parts are still there at their full size."""
        if self.manifest is None or self.manifest["state"] != "complete":
            return False
        sizes = {path.name: path.stat().st_size for path in self.parts() if path.is_file()}
        recorded = {part["file"]: part["bytes"] for part in self.manifest["parts"]}
        # In 0.2.0 a part of a stopped run could get into the manifest, where it repeats a number.
        numbers = {_name_field(path, "number") for path in self.parts()}
        return sizes == recorded and len(numbers) == len(sizes)

    def start(self, manifest: Manifest, overwrite: bool) -> None:
        """Take the folder over for a run, discarding earlier results if `overwrite` is set."""
        if os.path.lexists(self.work) and not _is_real_folder(self.work):
            raise _in_the_way(self.work)
        for path in self._claimed:
            if not _is_real_file(path):
                raise _in_the_way(path)
        self._save_with_claims(manifest)
        self.work.mkdir(exist_ok=True)
        close_abandoned(self.work)
        self._remove_half_written()
        if overwrite:
            for path in self._claimed:
                path.unlink(missing_ok=True)

    def claim(self, paths: Sequence[Path]) -> None:
        """Record that the run is about to write these files."""
        assert self.manifest is not None
        new = [path for path in paths if path not in self._claimed]
        for path in new:
            if os.path.lexists(path):
                raise _in_the_way(path)
        if new:
            self._claimed.update(new)
            self._save_with_claims(self.manifest)

    def keep_only(self, planned: Sequence[Path]) -> None:
        """Remove our outdated and damaged parts, and renumber those whose place has changed."""
        by_digest = {_name_field(path, "digest"): path for path in planned}
        for path in self.parts():
            wanted = by_digest.get(_name_field(path, "digest"))
            if wanted is None or _row_count(path) is None:
                path.unlink()
            elif wanted != path:
                path.replace(wanted)

    def finish(self, parts: Sequence[Path]) -> None:
        """Remove our working files, and record that `parts` are the whole result."""
        assert self.manifest is not None
        for path in self._claimed.difference(parts):
            if _is_real_file(path):
                path.unlink()
        with suppress(OSError):  # It stays if someone else has put a file there.
            self.work.rmdir()
        self._claimed = set(parts)
        listed = [
            {"file": part.name, "rows": _row_count(part), "bytes": part.stat().st_size}
            for part in self.parts()
        ]
        manifest = self.manifest | {"state": "complete", "parts": listed}
        del manifest["claimed"]
        self._save(manifest)

    @contextmanager
    def recording_failure(self) -> Iterator[None]:
        """Record that bad data stopped an unfinished run, so that the next accepts a repair."""
        try:
            yield
        except DataError:
            if self.manifest and self.manifest["state"] == "running":
                self._save(self.manifest | {"state": "failed"})
            raise

    def _save_with_claims(self, manifest: Manifest) -> None:
        self._save(manifest | {"claimed": sorted(map(self._relative, self._claimed))})

    def _save(self, manifest: Manifest) -> None:
        if (self.path / MANIFEST_NAME).is_symlink():
            raise _in_the_way(self.path / MANIFEST_NAME)
        save_manifest(self.path, manifest)
        self.manifest = manifest

    def _remove_half_written(self) -> None:
        """Remove the temporary files that a killed outsurv left."""
        for path in [*self.path.glob(LEFTOVERS), *self.work.glob(LEFTOVERS)]:
            if _is_real_file(path):
                path.unlink(missing_ok=True)


def is_part(path: str, output: Path) -> bool:
    """Whether a file is a result, of the run that writes to `output` or of another."""
    file = Path(path)
    return bool(_PART_NAME.fullmatch(file.name)) and (
        file.with_name(MANIFEST_NAME).exists() or file.parent.resolve() == output.resolve()
    )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create the folder, and keep other runs out. The system frees the lock if the process dies."""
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


def _named(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    return sorted(path for path in folder.iterdir() if pattern.fullmatch(path.name))


def _name_field(part: Path, field: str) -> str:
    match = _PART_NAME.fullmatch(part.name)
    assert match is not None
    return match[field]


def _is_real_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _is_real_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _in_the_way(path: Path) -> FileExistsError:
    return FileExistsError(
        f"{path} is in the way, and outsurv did not make it. Move it, or choose another folder."
    )


def _holds_results(path: Path) -> bool:
    try:
        return _is_real_file(path) and {"from_age", "phi"} <= set(scan(path).collect_schema())
    except (pl.exceptions.PolarsError, OSError):
        return False


def _row_count(part: Path) -> int | None:
    """Count the rows of a part, or return None if it is damaged."""
    try:
        return int(scan(part).select(pl.len()).collect().item())
    except (pl.exceptions.PolarsError, OSError):
        return None
