"""Laws of mortality, graduation, ungrouping and forecasts."""
