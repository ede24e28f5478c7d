"""Tool output to annotations. The format is recognised from the content."""

from gitstatus.reports.findings import Findings
from gitstatus.reports.reading import read_file, read_files, read_output

__all__ = ["Findings", "read_file", "read_files", "read_output"]
