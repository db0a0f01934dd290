"""Lane detection and tracking from one camera (section III-B).

Places on the ground are metres ahead of the camera and to its left.
"""
