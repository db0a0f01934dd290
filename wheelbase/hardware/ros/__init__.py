"""What the ROS 2 driver and its emulator share. `rclpy` comes from the user's own ROS 2."""
