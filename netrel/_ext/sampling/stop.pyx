"""The flag by which one thread interrupts the kernels that run in other threads."""


class Stopped(Exception):
    """Work ended early because its stop flag was set."""


cdef class Stop:
    def set(self):
        self.flag = 1

    def check(self):
        """Raise `Stopped` if the flag is set."""
        if self.flag:
            raise Stopped
