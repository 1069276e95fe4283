"""Constants needed where NumPy is not loaded. `wvdb.model.physics` has the others."""

#: The sphere on which distances are measured; HARP uses the same.
EARTH_RADIUS_KM = 6371.0
