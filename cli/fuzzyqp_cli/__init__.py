"""Commands and terminal output. Each command imports what it needs, so that `--help` is quick."""
