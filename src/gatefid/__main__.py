"""`python -m gatefid`."""

from gatefid.cli.main import main

main()
