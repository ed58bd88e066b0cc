"""Forecasts of two groups' rates."""
