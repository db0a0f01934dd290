"""`python -m wheelbase` is the `wheelbase` command."""

from wheelbase.cli.main import main

if __name__ == "__main__":
    main()
