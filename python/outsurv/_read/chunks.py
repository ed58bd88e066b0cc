"""Keep polars from copying the columns of a large file, which come in many chunks.

polars copies a whole frame to add one column, unless the chunks of all its columns line up.
"""

from itertools import accumulate

import polars as pl


def lined_up(frame: pl.DataFrame) -> pl.DataFrame:
    """`frame` with all its columns cut into the same chunks. No cell is copied."""
    lengths = max((cells.chunk_lengths() for cells in frame), key=len)
    if len(lengths) == 1:
        return frame
    starts = accumulate(lengths, initial=0)
    return pl.concat(map(frame.slice, starts, lengths), rechunk=False)


def repeated(label: pl.Series, beside: pl.Series) -> pl.Series:
    """One `label` for each cell of the column `beside`, in chunks that share their memory."""
    lengths = beside.chunk_lengths()
    longest = label.new_from_index(0, max(lengths))
    return pl.concat(map(longest.head, lengths), rechunk=False)
