"""The engines: each holds a working point of one kind of region, and can shake it and descend from it."""
