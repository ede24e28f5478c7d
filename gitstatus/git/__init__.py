"""One narrow interface to a repository, its two back ends, and transport."""
