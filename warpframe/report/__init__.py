"""Plots and the HTML report, made from an archive alone."""
