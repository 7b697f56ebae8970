"""Summaries, samplers and reports, made from an archive of any kind."""
