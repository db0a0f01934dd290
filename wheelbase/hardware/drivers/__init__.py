"""One driver for each serial protocol. They translate; the guard decides."""
