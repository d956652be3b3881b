"""The typed config, its limits and its hints."""
