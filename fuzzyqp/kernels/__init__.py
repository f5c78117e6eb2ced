"""What the engines' compiled code shares. Each engine has its own kernels, in `methods/engines/NAME/kernels/`.

A kernel allocates nothing, and keeps its scalars in one record, `status`. An entry point releases the GIL, and returns
`PAUSED` after a few milliseconds of work, so that Python can look at the clock and for Ctrl-C and then call it again.
"""

# What an entry point returns.
DONE, PAUSED, STUCK, WORN, LONG_STEP = range(5)
WORK_AT_ONCE = 4_000_000  # arithmetic operations
