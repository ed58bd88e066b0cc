"""What text means: words, ages, sexes and numbers."""
