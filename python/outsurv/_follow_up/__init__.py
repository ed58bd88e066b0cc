"""People who were followed for a while: reading their records, their curves, and φ."""
