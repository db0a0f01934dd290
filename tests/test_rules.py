"""The rules of every task, which ship with the package so that users can try their own."""

from wheelbase.testing.rules import *  # noqa: F403
