"""The compiled functions that Python calls."""

import sys

from instances.jit.kernels import Kernel


def signature_counts():
    """How many signatures each imported kernel has been compiled for, by its name."""
    packages = ("instances.", "heuristics.", "exact.")
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(packages)]
    kernels = {value for module in modules for value in vars(module).values() if isinstance(value, Kernel)}
    return {
        f"{kernel.__module__}.{kernel.__name__}": len(kernel.dispatcher.signatures) if kernel.dispatcher else 0
        for kernel in kernels
    }
