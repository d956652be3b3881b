"""Users' own code: finding it, keeping it in step with its files, and fingerprinting it."""
