"""The compiled code of the tabu engine."""
