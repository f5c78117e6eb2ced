"""The kinds of method. Each has an `Origin`, which imports nothing until it is asked to, and a `Method`."""
