"""The `seisq` command."""

import os
import subprocess
import sys

from ._errors import SeisqError
from ._node import environment, find_node, script

COULD_NOT_START = 2


def main() -> None:
    """Hands this process over to the command, so that signals and the exit status are its own."""
    try:
        node = find_node()
    except SeisqError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(COULD_NOT_START)
    arguments = [script("cli.js"), *sys.argv[1:]]
    if os.name == "nt":  # There, exec would return to the shell before the command has ended.
        sys.exit(subprocess.call([node, *arguments], env=environment()))
    os.execve(node, ["seisq", *arguments], environment())


if __name__ == "__main__":
    main()
