"""Options and a device in, a running cell out."""
