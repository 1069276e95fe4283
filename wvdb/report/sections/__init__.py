"""The parts of a report: each asks for its statistics, and says what they show."""
