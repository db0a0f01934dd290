"""Heinen, Osório, Heinen and Kelber, "SEVA3D: Autonomous vehicles parking simulator in a
three-dimensional environment", and the INRIA manoeuvre that its section 2 describes."""
