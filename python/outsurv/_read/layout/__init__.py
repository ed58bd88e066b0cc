"""A layout as a value: what it says, its text in TOML, and the edits that hints make."""
