"""The third stage: a grid of cells to pieces of tidy tables."""
