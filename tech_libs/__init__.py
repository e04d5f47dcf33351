"""Technology files, found by name. No Python here is public."""
