"""Starts the command. Loading it takes a moment, in which Ctrl-C should be as quiet as later."""

import sys

INTERRUPTED = 130  # as a shell reports SIGINT


def main() -> None:
    try:
        from service import cli

        cli.main()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


if __name__ == "__main__":
    main()
