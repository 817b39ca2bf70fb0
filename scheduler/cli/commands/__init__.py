"""One module for each `wpnoma` command."""
