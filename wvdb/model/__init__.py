"""The profile schema, units, time scales, atmospheric physics and errors."""
