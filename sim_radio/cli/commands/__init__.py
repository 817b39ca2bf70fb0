"""One module for each `wpnoma-sim` command."""
