"""Reading as tasks: files are surveyed, cut into pieces, read by many processes, and put together again."""
