"""Tasks: decode a batch, call the core, encode the result."""
