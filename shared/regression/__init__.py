"""How operating conditions change life."""
