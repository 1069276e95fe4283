"""ECMWF fields, opened lazily and sampled at times and places."""
