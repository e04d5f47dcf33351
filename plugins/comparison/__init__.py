"""`clockwright compare`."""
