"""What the occultation and nadir methods share: their spectra file, tables and simulation."""
