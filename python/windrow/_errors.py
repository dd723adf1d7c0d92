class Error(Exception):
    """The base of every failure that Windrow reports."""


class UsageError(Error, ValueError):
    """An argument makes no sense, whatever the data."""


class InputError(Error, ValueError):
    """The data cannot be read, or the program cannot use it."""


class StoreError(Error):
    """A store is missing, damaged, busy or of an unknown version."""


class BudgetError(Error, MemoryError):
    """The job does not fit the budget. The message names one that would do."""


class NetworkError(Error, ConnectionError):
    """A server cannot be reached, refuses the connection, or is lost."""


class FileError(Error, OSError):
    """The operating system refused a call."""


class MissingFileError(FileError, FileNotFoundError):
    pass
