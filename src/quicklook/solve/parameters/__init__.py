"""The parameters p of the instrument, which are estimated with the field."""
