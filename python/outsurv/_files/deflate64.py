"""Deflate64, the zip method that Windows uses for files of over 2 GB and that `zipfile` lacks."""

import io
import zipfile
import zlib
from typing import IO, Any

import inflate64

#: Packed bytes to inflate at once. Records pack to a thirtieth or so, which makes about 1 MB.
_STEP = 1 << 15


class Deflate64Reader(io.RawIOBase):
    """The unpacked content of `packed`, whose checksum is verified when its end is reached."""

    def __init__(self, packed: IO[bytes], checksum: int) -> None:
        self._packed, self._expected = packed, checksum
        self._inflater = inflate64.Inflater()
        self._unread = memoryview(b"")
        self._checksum = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._unread:
            packed = self._packed.read(_STEP)
            if not packed:
                if self._checksum != self._expected:
                    raise zipfile.BadZipFile("its checksum is wrong")
                return 0
            self._unread = memoryview(self._inflater.inflate(packed))
            self._checksum = zlib.crc32(self._unread, self._checksum)
        size = min(len(buffer), len(self._unread))
        buffer[:size] = self._unread[:size]
        self._unread = self._unread[size:]
        return size

    def close(self) -> None:
        self._packed.close()
        super().close()
