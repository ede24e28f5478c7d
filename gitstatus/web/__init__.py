"""The HTTP server and its pages. It needs the `serve` extra."""
