"""What is wrong with the instrument, where, and since when."""
