"""A base station on air interface 2. docs/packets.md describes it."""
