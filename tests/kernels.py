"""The functions that Python calls compiled."""

import sys


def loaded_kernels():
    modules = [
        module for name, module in list(sys.modules.items()) if name.startswith(("instances.", "heuristics.", "exact."))
    ]
    found = {value for module in modules for value in vars(module).values() if type(value).__name__ == "CPUDispatcher"}
    return {
        f"{kernel.__module__}.{kernel.__name__}": kernel
        for kernel in found
        if not kernel.targetoptions.get("no_cpython_wrapper")
    }
