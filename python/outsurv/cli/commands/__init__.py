"""A module for each command. Only `outsurv.cli.main` is public."""
