"""Statistics and plots that set evidence beside its replicates."""
