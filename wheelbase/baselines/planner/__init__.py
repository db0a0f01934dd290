"""A privileged parking planner: a search over arcs, and a path tracker."""
