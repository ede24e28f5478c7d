"""What the CLI and the hooks both print. Every record is a stranger's, and stays text."""
