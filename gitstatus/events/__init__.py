"""Handing new records to the user's handlers."""
