"""What a report, a setting and a schedule are."""
