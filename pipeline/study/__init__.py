"""The stages of a study in order, its results and its saved model."""
