"""An attended worker in a fresh interpreter. Arguments: PARENT DESCRIPTOR"""

import sys
from multiprocessing.connection import Connection

from fuzzyqp_worker.attended import serve

if __name__ == "__main__":
    sys.exit(serve(int(sys.argv[1]), Connection(int(sys.argv[2]))))
