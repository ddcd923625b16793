"""Life data: records, rates, life models and their bounds."""
