"""The cycle: the one path that replay and the service share."""
