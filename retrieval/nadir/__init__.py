"""Total columns from nadir spectra: SSP at 590 nm and IMLM at 2.36 um."""
