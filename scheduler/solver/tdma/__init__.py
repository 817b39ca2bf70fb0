"""One user at a time."""
