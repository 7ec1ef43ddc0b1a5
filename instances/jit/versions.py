"""The releases of numba whose private names are known to work."""

import os

import numba

# docs/architecture.md says how to test a release before it is added.
TESTED = ("0.60.0", "0.61.2", "0.62.1", "0.63.1", "0.64.0", "0.65.1", "0.66.0", "0.67.0", "0.68.0", "0.68.1")

USES_PRIVATE_NAMES = numba.__version__ in TESTED and os.environ.get("HYBRID_PUBLIC_NUMBA", "0") in ("", "0")
