"""Continuous variables beside discrete choices: a tabu search of the choices over an active-set method."""
