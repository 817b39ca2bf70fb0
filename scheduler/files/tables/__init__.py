"""The one reader of users' tables (traces, harvester curves, MCS tables), and the CSV writer."""
