import sys

from . import released

sys.exit(released.load("survar_core.__main__", "main")())
