"""Packets and state on disk, their formats and their migrations."""
