"""What Highway and TrafficJam share: the format of their scenarios, and its mechanism."""
