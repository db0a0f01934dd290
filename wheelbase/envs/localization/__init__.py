"""Finding a car on a map of poles, with a stereo camera, odometry and GNSS."""
