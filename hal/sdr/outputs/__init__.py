"""What a base station writes, publishes and shows."""
