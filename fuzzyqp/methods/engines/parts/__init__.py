"""Any discrete problem, by solving one convex part of its region after another with the engines for those."""
