"""Figures 2 to 10 of the paper, each as a picture and a table."""
