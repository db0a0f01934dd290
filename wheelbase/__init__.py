"""Gymnasium environments for driving with low-cost sensors. Importing registers their ids."""

import importlib
from typing import TYPE_CHECKING, Any

from wheelbase.registry import register_all, register_task

if TYPE_CHECKING:
    from wheelbase import agents, authoring, hardware
    from wheelbase.agents import make_agent
    from wheelbase.bench.api import benchmark
    from wheelbase.bench.result import BenchmarkResult
    from wheelbase.world.outcome import Outcome, Rule

__version__ = "0.2.0"
__all__ = [
    "BenchmarkResult",
    "Outcome",
    "Rule",
    "agents",
    "authoring",
    "benchmark",
    "hardware",
    "make_agent",
    "register_task",
]

register_all()


def __getattr__(name: str) -> Any:
    """Load the public names on first use, so that importing the package stays quick."""
    match name:
        case "agents" | "authoring" | "hardware":
            return importlib.import_module(f"wheelbase.{name}")
        case "make_agent":
            return importlib.import_module("wheelbase.agents").make_agent
        case "benchmark":
            return importlib.import_module("wheelbase.bench.api").benchmark
        case "BenchmarkResult":
            return importlib.import_module("wheelbase.bench.result").BenchmarkResult
        case "Outcome" | "Rule":
            return getattr(importlib.import_module("wheelbase.world.outcome"), name)
    raise AttributeError(f"module 'wheelbase' has no attribute {name!r}")
