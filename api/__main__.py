"""``python -m busvote`` is the ``busvote`` command."""

from busvote.cli.app import main

if __name__ == "__main__":
    main()
