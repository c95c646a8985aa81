"""`python -m sketchd` is the command `sketchd`, wherever pip has put that."""

import os
import subprocess
import sys

from ._binary import binary

if __name__ == "__main__":
    command = [binary(), *sys.argv[1:]]
    if sys.platform == "win32":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)
