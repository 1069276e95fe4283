"""Collocation, comparison and the statistics of bias, drift and trend."""
