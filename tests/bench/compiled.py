"""The parts whose baseline or client has to be compiled code."""

import os
import subprocess


def command(part: str) -> list[str]:
    return [os.environ.get("CARGO", "cargo"), "bench", "--quiet", "--locked", "--all-features", "--", part]


def compiled(part: str) -> None:
    subprocess.run(command(part), check=True)
