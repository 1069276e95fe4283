"""Figures, recipes and the HTML report."""
