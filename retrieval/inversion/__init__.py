"""Optimal estimation for any forward model."""
