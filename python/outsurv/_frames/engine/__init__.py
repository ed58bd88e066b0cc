"""Runs a job on the tables of a frame. Verbs describe it with `job`, and start it with `run`."""
