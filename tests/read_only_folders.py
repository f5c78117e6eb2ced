"""A folder that this process may not write to."""

import os
from contextlib import contextmanager


@contextmanager
def read_only(folder):
    """Root may write anywhere, so it stands aside."""
    folder.chmod(0o555)
    if is_root := os.geteuid() == 0:
        os.setresuid(65534, 65534, 0)
    try:
        yield
    finally:
        if is_root:
            os.setresuid(0, 0, 0)
        folder.chmod(0o755)
