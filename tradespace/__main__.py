"""The entry point of `python -m tradespace`."""

from tradespace.cli import main

main()
