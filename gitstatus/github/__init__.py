"""GitHub's routes and JSON shapes, knowing no web framework."""
