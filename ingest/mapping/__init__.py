"""The reader that a TOML mapping describes."""
