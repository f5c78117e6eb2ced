"""Starting Celery's worker, from its command and from ours."""
