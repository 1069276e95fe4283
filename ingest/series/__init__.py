"""Readers of proxies, monthly series and zonal means."""
