"""The command line: flags, job files, progress and the terminal summary."""
