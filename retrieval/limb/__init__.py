"""The limb scatter retrieval at 1353-1410 nm."""
