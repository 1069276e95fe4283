"""The Parquet layout, atomic commits, the catalogue and DuckDB sessions."""
