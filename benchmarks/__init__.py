"""Speed, memory and calibration. Run each from the root of the checkout: `python -m benchmarks.NAME`."""

import os

# Every figure is for one core.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
