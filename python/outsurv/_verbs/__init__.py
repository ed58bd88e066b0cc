"""The verbs on tidy frames, a file for each."""
