"""Gravity models."""
