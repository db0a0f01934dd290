"""What a vehicle perceives of the world."""
