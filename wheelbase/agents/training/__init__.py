"""Training with Stable-Baselines3. Only `recipe` can be imported without the `train` extra."""
