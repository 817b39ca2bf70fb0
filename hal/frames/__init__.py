"""The frame loop, and the interface of a radio."""
