"""What is said of a job that a guard has ended, in a worker or outside one."""


def past_timeout(seconds: float) -> str:
    return f"it ran past its timeout of {seconds:g} s"


def past_memory_limit(megabytes: float) -> str:
    return f"it used more than its memory limit of {megabytes:g} MB"
