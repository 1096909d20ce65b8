"""Keeps a serial port to one program: two readers would each get half of the bytes."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

if sys.platform != "win32":  # there, every port is exclusive
    import fcntl
    import termios

IN_USE = "another program has the port"


class PortLock:
    """Take it before the driver opens the port, which already disturbs the owner."""

    def __init__(self, channel: str) -> None:
        self._fd: int | None = None
        self._sealed = False
        self._path = Path(os.path.realpath(channel))
        if sys.platform == "win32" or not self._path.is_char_device():
            return
        try:
            self._fd = os.open(self._path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            fcntl.flock(self._fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self.release()
            if error.errno in (errno.EAGAIN, errno.EBUSY):
                raise OSError(errno.EBUSY, IN_USE) from None
            raise

    def seal(self) -> None:
        """Once the driver has it open: shuts out the programs that ask for no lock, too."""
        # On a pseudo-terminal the seal would outlive a killed owner.
        if self._fd is not None and self._path.parent != Path("/dev/pts"):
            with suppress(OSError):
                fcntl.ioctl(self._fd, termios.TIOCEXCL)
                self._sealed = True

    def release(self) -> None:
        fd, self._fd = self._fd, None
        if fd is not None:
            with suppress(OSError):
                if self._sealed:
                    fcntl.ioctl(fd, termios.TIOCNXCL)
            os.close(fd)
