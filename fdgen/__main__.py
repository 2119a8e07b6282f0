"""`python -m fdgen`."""

from fdgen.cli.main import main

main(prog_name="fdgen")
