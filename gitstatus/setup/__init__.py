"""Setting a repository up, checking the set-up, and undoing it."""
