"""A radio made of arithmetic."""
