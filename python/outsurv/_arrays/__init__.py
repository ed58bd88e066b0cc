"""Tables in numpy arrays, and samples of individual values."""
