"""From files to a design. Each step takes its own settings, and `at`, which says where a key was written."""
