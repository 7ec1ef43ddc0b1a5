"""Stopping SCIP in the middle of a long LP solve, when no callback would run for seconds."""

import ctypes
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress

import pyscipopt

from instances.deadline import Deadline


def _lp_stopper(scip: pyscipopt.Model) -> Callable[[], None]:
    """`SCIPinterruptLP`, which pyscipopt does not wrap. Where it cannot be found, the LP runs to its end."""
    try:
        interrupt_lp = ctypes.CDLL(pyscipopt.scip.__file__).SCIPinterruptLP
    except (OSError, AttributeError):
        return lambda: None
    unwrap = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    pointer = unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))(scip.to_ptr(False), b"scip")
    return lambda: interrupt_lp(ctypes.c_void_p(pointer), ctypes.c_uint(1))


def interrupt(scip: pyscipopt.Model) -> None:
    """SCIP refuses while it sets up or ends its search. A later callback then stops it."""
    if scip.getStage() not in (pyscipopt.SCIP_STAGE.INITSOLVE, pyscipopt.SCIP_STAGE.EXITSOLVE):
        scip.interruptSolve()


def _stop(scip: pyscipopt.Model) -> None:
    if scip.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
        _lp_stopper(scip)()
    with suppress(Exception):  # From this thread, the stage may change at any moment.
        interrupt(scip)


@contextmanager
def _polling(scip: pyscipopt.Model, called_off: Callable[[], bool]) -> Iterator[None]:
    """Interrupt SCIP in a helper thread, which no signal reaches, once the solve has ended."""
    done = threading.Event()

    def poll() -> None:
        while not done.wait(0.05):
            if called_off():
                return _stop(scip)

    thread = threading.Thread(target=poll, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _pass_on(signals: bytes, descriptor: int) -> None:
    if descriptor < 0:
        return
    with suppress(OSError):  # Python too drops a signal's byte if the descriptor is full.
        if sys.platform == "win32":  # There, a socket is no file.
            with socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as duplicate:
                duplicate.send(signals)
        else:
            os.write(descriptor, signals)


@contextmanager
def watching(scip: pyscipopt.Model, deadline: Deadline, called_off: Callable[[], bool]) -> Iterator[None]:
    """Interrupt SCIP on Ctrl-C.

    Python runs signal handlers only between bytecodes of the main thread, which is inside SCIP. So a second thread
    listens on the descriptor that Python writes to as soon as a signal arrives. An event loop learns of signals in the
    same way, so each is passed on to the descriptor that was there before.
    """
    if threading.current_thread() is not threading.main_thread() or not deadline.catches_interrupts:
        with _polling(scip, called_off) if len(deadline.threads) > 1 else nullcontext():
            yield
        return
    listener, writer = socket.socketpair()
    writer.setblocking(False)

    previous = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)

    def listen() -> None:
        while signals := listener.recv(64):
            _pass_on(signals, previous)
            if signal.SIGINT in signals:
                deadline.interrupted = True
                _stop(scip)

    thread = threading.Thread(target=listen, daemon=True)
    thread.start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous)
        writer.close()
        thread.join()
        listener.close()
