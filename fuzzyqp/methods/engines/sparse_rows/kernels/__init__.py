"""Line searches that follow the nonzeros, for rows that a dense tableau cannot hold."""
