"""The flag that interrupts kernels."""

from netrel.errors import Stopped


cdef class Stop:
    def set(self):
        self.flag = 1

    def check(self):
        """Raise `Stopped` if the flag is set."""
        if self.flag:
            raise Stopped
