"""A stand-in for the ROS 2 package of this name, of which PyPI has no wheel."""
