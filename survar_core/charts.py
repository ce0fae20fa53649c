"""The released address of `survar.charts`."""

from functools import partial

from . import released

__all__ = list(released.MOVED[__name__].names)
__getattr__ = partial(released.load, __name__)
