"""`python -m scenarios` is the `gen2` command."""

from scenarios.cli import main

if __name__ == "__main__":
    main()
