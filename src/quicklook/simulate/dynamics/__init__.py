"""The forces on the spacecraft, its orbit and its attitude."""
