"""What is left to DAQP, PIQP, HiGHS and SCIP, and the repair of a point."""
