"""From a study file to instances × configurations × restarts, in the database and the queue."""
