"""The sections of a study that compares the configurations of a method, by a race or in full."""
