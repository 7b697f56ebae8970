"""Running moments, quantiles and shape of an ensemble, and its distance from the theory."""
