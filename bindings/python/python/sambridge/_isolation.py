"""Keeps the files in the working folder from standing in for the standard library.

`python -m` puts that folder first on the module path, and a host runs in its scenario's folder,
where a model may well be called `queue.py`. The folder returns when the models are loaded.
"""

import os
import sys

if sys.orig_argv[1:3] == ["-m", "sambridge"] and sys.path[:1] == [os.getcwd()]:
    del sys.path[0]
