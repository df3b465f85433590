"""`python -m blockflow`."""

from blockflow.cli import main

if __name__ == "__main__":
    main()
