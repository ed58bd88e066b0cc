"""Pieces of tables to one tidy frame."""
