"""One module for each `wpnoma-radio` command."""
