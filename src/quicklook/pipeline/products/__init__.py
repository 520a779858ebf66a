"""What a cycle leaves in the output folder."""
