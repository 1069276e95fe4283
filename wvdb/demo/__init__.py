"""A synthetic atmosphere and the instruments that sample it."""
