"""The arithmetic of one frame. No I/O, and no memory of earlier frames."""
