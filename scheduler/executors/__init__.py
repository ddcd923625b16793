"""The two places where tasks run: local processes and Celery workers."""
