"""Do what a layout says: cut a grid into pieces of tidy tables. Nothing here guesses a role."""
