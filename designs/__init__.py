"""Runnable examples, found by their folders' names. No Python here is public."""
