"""The law of the paper's estimators."""
