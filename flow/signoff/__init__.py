"""Sign-off of a written design with OpenSTA."""
