"""Running moments and quantiles of an ensemble, and its distance from the theory."""
