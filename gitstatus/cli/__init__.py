"""The click commands, a file a noun: parse, call, print."""
