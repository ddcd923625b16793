"""Access to storage beyond local files: addresses, object stores, databases and the exchange."""
