"""Grids of cells to pieces of tidy tables."""
