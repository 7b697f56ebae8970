"""The kinds of study that sweep samplers."""
