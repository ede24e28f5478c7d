"""The operations. Every face goes through them, and none of them prints or exits."""
