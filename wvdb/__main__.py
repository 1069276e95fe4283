"""`python -m wvdb`."""

from wvdb.cli.main import main

main()
