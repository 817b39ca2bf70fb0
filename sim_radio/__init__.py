"""A radio made of arithmetic or of a recording."""
