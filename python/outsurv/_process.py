"""Which process imported outsurv, so that a forked child can tell that it is one."""

import os

IMPORTED_IN = os.getpid()
