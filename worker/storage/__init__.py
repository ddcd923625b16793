"""Where bytes lie beyond this machine's own files: addresses, object stores, databases and the exchange."""
