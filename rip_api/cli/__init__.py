"""The `rip` command."""
