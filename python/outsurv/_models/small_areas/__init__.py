"""Rates for populations too small to have their own."""
