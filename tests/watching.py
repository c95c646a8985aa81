"""Runs a server so that it cannot outlive whoever starts it."""

# Put it before a command. That stops when this shell's input closes, which happens even if its starter is killed.
WATCHED = ["sh", "-c", '"$@" & exec >&-; read -r _; kill $!; wait', "sh"]
