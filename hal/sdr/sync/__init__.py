"""Finds frames in received samples, and estimates gains and noise from their pilots."""
