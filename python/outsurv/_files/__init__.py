"""Paths, archives, encodings and atomic writes, for `read`, `records` and `batch` alike."""
