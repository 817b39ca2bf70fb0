"""The cell, its rates, the simplex, searches and rounding: what every scheme uses."""
