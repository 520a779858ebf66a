"""What is missing from the data, or cannot be used."""
