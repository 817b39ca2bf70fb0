"""What users have to send: arrivals, queues, and how long packets wait."""
