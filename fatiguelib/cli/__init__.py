"""The commands, one a file: arguments in, one call, exit status out."""
