"""The searches and the baselines. `registry` lists them, and loads each at its first use."""
