"""Where a drive log's streams come from: a folder of tables, or a ROS bag."""
