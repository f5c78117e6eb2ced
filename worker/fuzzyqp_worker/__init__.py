"""The Celery app: claim, solve, store, and keep the queue fed. Importing the package loads nothing."""
