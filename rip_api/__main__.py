"""`python -m rip_api` is the `rip` command."""

from rip_api.cli.main import main

main()
