"""What a process's threads must do in turn."""

import threading

ONE_AT_A_TIME = threading.RLock()
"""For calling ObsPy and compiling with numba.

Each catches warnings, which all threads share, as they do the state of ObsPy's C libraries.
"""
