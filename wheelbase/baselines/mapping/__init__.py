"""A map of poles and the poses of a drive, estimated together."""
