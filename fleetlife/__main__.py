"""python -m fleetlife."""

from fleetlife.cli import main

if __name__ == "__main__":
    main()
