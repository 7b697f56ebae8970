"""Fitting samplers to observed warps."""
