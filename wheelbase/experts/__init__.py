"""Privileged agents, which read `observation="state"`. They show that an episode can be won."""
