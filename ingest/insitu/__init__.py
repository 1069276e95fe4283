"""What balloon and aircraft formats share: from a flight's samples to one profile."""
