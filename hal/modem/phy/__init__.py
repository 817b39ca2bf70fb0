"""Signals: the frame's layout, pilots, beacons, the code, modulation and cancellation."""
