"""Giving a sampler a chosen mean and variance."""
