"""Readers that turn producers' files into profiles, series and fields."""
