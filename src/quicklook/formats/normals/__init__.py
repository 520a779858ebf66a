"""Normal equations of a gravity field in SINEX."""
