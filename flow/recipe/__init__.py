"""Recipes: their keys, their layers, and the check of a whole one."""
