"""Pictures of simulated and recorded runs."""
