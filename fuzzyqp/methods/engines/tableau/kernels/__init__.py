"""An active-set method on a dense simplex tableau, for any rows."""
