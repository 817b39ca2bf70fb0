"""Where users stand, and how their gains change."""
