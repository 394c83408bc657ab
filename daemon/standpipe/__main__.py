"""Lets `python -m standpipe` stand in for the program."""

from standpipe.cli.app import main

if __name__ == "__main__":
    main()
