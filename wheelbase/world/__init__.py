"""What is there: vehicles, geometry, roads, traffic, random streams and the Scene."""
