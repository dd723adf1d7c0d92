import os
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from ._errors import StoreError

T = TypeVar("T")


class Handle(Generic[T]):
    """An open file or store, opened again in any process that it is forked or pickled into."""

    def __init__(self, name: str, opener: Callable[[], T], version: Callable[[T], object]) -> None:
        """`version` tells whether what is opened later is still the same. Both must pickle."""
        self._name = name
        self._opener = opener
        self._version_of = version
        self.keeps: object = None
        """What must live as long as this handle, in this process."""
        first = opener()
        self._version = version(first)
        self._opened: tuple[int, T] | None = (os.getpid(), first)

    def get(self) -> T:
        if self._opened is None or self._opened[0] != os.getpid():
            again = self._opener()
            if self._version_of(again) != self._version:
                raise StoreError(f"{self._name}: it has changed since it was opened; open it again")
            self._opened = (os.getpid(), again)
        return self._opened[1]

    def renewed(self) -> "Handle[T]":
        """Another handle, for what is there now."""
        handle = Handle(self._name, self._opener, self._version_of)
        handle.keeps = self.keeps
        return handle

    def close(self) -> None:
        self._opened = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_opened": None, "keeps": None}
