"""What else is asked of a cohort, besides the study."""
