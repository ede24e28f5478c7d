"""Running configured checks and deployments in a checkout that can be trusted."""
