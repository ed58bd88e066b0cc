"""Write the parts of a result, and read them as one.

Whether a note holds for every row is known only once all parts are written, perhaps by several
runs. So each part records in its Parquet metadata what that decision needs.
"""

import io
import json
from pathlib import Path

import polars as pl

from outsurv._batch.inputs import scan
from outsurv._files.atomic import replacing
from outsurv._frames import notes
from outsurv._frames.engine.job import Whole

_KEY = "outsurv.notes"


def write_part(result: pl.DataFrame, whole: Whole, path: Path) -> None:
    facts = json.dumps({"items": whole.items, "choices": sorted(whole.choices)})
    # Python does the writing, because polars loses the error number of a full disk.
    result.write_parquet(buffer := io.BytesIO(), metadata={_KEY: facts})
    with replacing(path) as temporary:
        temporary.write_bytes(buffer.getbuffer())


def read_parts(parts: list[Path]) -> pl.LazyFrame:
    """The parts as one result, with a warning in place of the choices that every row notes."""
    items, choices = 0, set()
    for part in parts:
        with part.open("rb") as file:
            recorded = pl.read_parquet_metadata(file).get(_KEY)
        if recorded:  # Parts that an earlier release wrote keep their notes in their rows.
            facts = json.loads(recorded)
            items += facts["items"]
            choices.update(facts["choices"])
    result = scan(parts)
    return notes.say_once(result, notes.in_every_row(result, choices) if items > 1 else [])
