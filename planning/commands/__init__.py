"""The subcommands of `python -m planning`."""
