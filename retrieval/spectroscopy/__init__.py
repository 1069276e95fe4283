"""Line lists, cross sections and absorption tables."""
