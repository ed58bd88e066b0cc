"""Guess a layout: propose a few from the words and shapes of a grid, and judge them by the numbers.

`propose.py` shows the steps for one grid, and `together.py` those for all grids together.
"""
