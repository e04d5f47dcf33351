"""The built-in plugins. Recipes reach them by name; their modules are not public."""
