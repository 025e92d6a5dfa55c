"""`python -m swr` is the `swr` command."""

from swr.cli import main

main()
