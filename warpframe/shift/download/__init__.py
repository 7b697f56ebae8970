"""Downloading dated records."""
