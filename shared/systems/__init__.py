"""Systems of components that fail by a rule."""
