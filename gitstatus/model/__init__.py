"""Records, validation, folding and verdicts. Pure: no git, no I/O, no clock."""
