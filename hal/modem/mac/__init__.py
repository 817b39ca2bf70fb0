"""Medium access: grants, the announcement, ARQ, and what they take of a frame."""
