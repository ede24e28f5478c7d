"""Records in notes: append, read, union, sync and signatures."""
