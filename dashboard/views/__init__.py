"""The pages of the dashboard. Each has `show()`."""
