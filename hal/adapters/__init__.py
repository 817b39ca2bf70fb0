"""The outer loops: they remember earlier frames, and amend the next report."""
