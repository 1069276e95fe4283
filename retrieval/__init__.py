"""Forward models and retrievals of water vapour from spectra."""
