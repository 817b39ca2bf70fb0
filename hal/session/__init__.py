"""One run of a cell: its options, its outer loops and its summary."""
