"""Settings that keep the tests quick. The processes that they start inherit them."""

import gc
import os

# Otherwise each command that a test starts would compile all of calib's source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
gc.set_threshold(100_000)  # as the command does
# The cores are taken by pytest's own workers.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")
