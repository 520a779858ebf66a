"""What is stored, and which of it a cycle solves."""
