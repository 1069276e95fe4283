"""One module per profile format; each exposes `READER`."""
