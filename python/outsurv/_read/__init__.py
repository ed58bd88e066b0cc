"""Files to tidy frames. `driver` shows the stages."""
