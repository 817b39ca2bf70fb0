"""What every long-running program needs of its host: warnings, signals, children and files."""
