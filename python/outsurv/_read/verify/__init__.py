"""The fourth stage: check by the numbers that each column is what its heading says."""
