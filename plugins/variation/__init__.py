"""Variation analysis."""
