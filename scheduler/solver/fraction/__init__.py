"""Chooses T, the part of the frame in which users transmit."""
