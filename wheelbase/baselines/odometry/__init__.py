"""Fazekas, Németh and Gáspár, "Iterative parameter identification method of a vehicle odometry
model"; and a whole-drive fit of our own."""
