"""File locks, where the file system has them. Some network drives and clusters do not."""

import errno
from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


def take_lock(path: Path, held: ExitStack, wait: bool = True) -> bool:
    """Until `held` is closed. False if there are no locks; `TimeoutError` if it is taken."""
    try:
        held.enter_context(FileLock(path, timeout=-1 if wait else 0))
    except NotImplementedError:  # as filelock's older releases put it
        return False
    except OSError as error:
        if error.errno in _NO_LOCKS:
            return False
        raise
    return True
