"""The methods of `wvdb.Warehouse`, one module per group."""
