"""The `rulestore` command. Each subcommand is a thin call into the Python API."""

from rulestore.cli.app import main

__all__ = ["main"]
