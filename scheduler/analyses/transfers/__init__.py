"""Predicts a part's field life from its lab life, by how another part changed from lab to field."""

ORDER = 140
