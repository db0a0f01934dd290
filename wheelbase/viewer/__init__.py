"""Episodes for a person to watch or to drive."""
