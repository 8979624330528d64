"""What makes the service safe to leave running: access, limits, logs, metrics and probes."""
