"""`python -m csyncd`."""

from csyncd.cli import main

if __name__ == "__main__":
    main()
