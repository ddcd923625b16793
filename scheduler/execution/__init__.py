"""Gets tasks answered: dispatch, checkpoints, local processes and Celery workers."""
