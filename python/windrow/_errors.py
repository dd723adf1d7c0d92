class Error(Exception):
    """The base of every failure that Windrow reports.

    >>> try:
    ...     graph.bfs("nobody")
    ... except windrow.Error as error:
    ...     print(type(error).__name__)
    InputError
    """


class UsageError(Error, ValueError):
    """An argument makes no sense, whatever the data.

    >>> try:
    ...     graph.pagerank(damping=2)
    ... except windrow.UsageError as error:
    ...     print(type(error).__name__)
    UsageError
    """


class InputError(Error, ValueError):
    """The data cannot be read, or the program cannot use it.

    >>> try:
    ...     windrow.shard([("ann", "")])
    ... except windrow.InputError as error:
    ...     print(type(error).__name__)
    InputError
    """


class StoreError(Error):
    """A store is missing, damaged, busy or of an unknown version.

    >>> try:
    ...     windrow.open("nothing")
    ... except windrow.StoreError as error:
    ...     print(type(error).__name__)
    StoreError
    """


class BudgetError(Error, MemoryError):
    """The job does not fit the budget. The message names one that would do.

    >>> try:
    ...     windrow.shard([], vertices=10**6, memory="16M").line()
    ... except windrow.BudgetError as error:
    ...     print(type(error).__name__)
    BudgetError
    """


class NetworkError(Error, ConnectionError):
    """A server cannot be reached, refuses the connection, or is lost.

    >>> try:
    ...     windrow.connect(stream_address)
    ... except windrow.NetworkError as error:
    ...     print(type(error).__name__)
    NetworkError
    """


class FileError(Error, OSError):
    """The operating system refused a call.

    >>> try:
    ...     windrow.shard("nothing.csv")
    ... except windrow.FileError as error:
    ...     print(type(error).__name__)
    MissingFileError
    """


class MissingFileError(FileError, FileNotFoundError):
    pass
