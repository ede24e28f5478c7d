"""What each git hook does, and putting the shims in place."""
