"""`Layout`: a layout as users hold it."""

import os
from dataclasses import dataclass

from outsurv._files.atomic import replacing


@dataclass(frozen=True, repr=False)
class Layout:
    """How files are read: which cells hold numbers, and where each number's labels stand.

    `outsurv.inspect` gives one, and `outsurv.read(source, layout=...)` takes it. Printed, it is the
    TOML file that `save` writes, with the reason for each guess in a comment.

    Args:
        text: the layout in TOML. It is checked when it is used.

    >>> import outsurv
    >>> print(outsurv.Layout('version = 1\\n[[table]]\\nformat = "hmd"'))
    version = 1
    [[table]]
    format = "hmd"
    """

    __module__ = "outsurv"

    text: str

    def __repr__(self) -> str:
        return self.text

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the layout to a file, which can be edited and given to `read`.

        Args:
            path: the file, such as `layout.toml`. It is replaced if it exists.

        >>> import pathlib, tempfile, outsurv
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     outsurv.Layout("version = 1").save(path := pathlib.Path(folder, "layout.toml"))
        ...     path.read_text()
        'version = 1'
        """
        with replacing(path) as temporary:
            temporary.write_text(self.text, "utf-8", "replace")
