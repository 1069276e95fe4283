"""Recipes: their keys, their checks, and bringing a warehouse into line with one."""
