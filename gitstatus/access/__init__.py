"""Deploy keys, tokens and their scopes. They stay in this repository, and never sync."""
