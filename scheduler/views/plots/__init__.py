"""Pictures. Matplotlib is the extra `plot`, and is loaded only to draw one."""
