"""Made-up inputs and independent formulas that the tests share."""
