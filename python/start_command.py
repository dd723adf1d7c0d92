#!python
"""Starts the command, which lies in the package beside its libraries."""

import importlib.util
import os
import sys

package = importlib.util.find_spec("windrow")
assert package is not None and package.origin is not None
os.execv(os.path.join(os.path.dirname(package.origin), "bin", "windrow"), sys.argv)
