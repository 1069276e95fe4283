"""Validate atmospheric water vapour records and find their trends."""
