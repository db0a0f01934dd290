"""What each stage of a baseline is worth. Usage: python -m benchmarks.stages hans --episodes 100

Each module here names a `TASK` and its `SCENARIOS`, and has `STAGES`: for each stage, what builds
the baseline without it. Its `WHOLE` names the baseline, if that is not the task's reference.
"""
