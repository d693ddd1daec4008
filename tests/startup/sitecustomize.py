"""Runs first in each process that a test starts, Ray's too. Collecting garbage is 40% of importing torch and Ray."""

import atexit
import gc

gc.set_threshold(30_000)
atexit.register(gc.freeze)
