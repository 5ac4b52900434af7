"""Dense Pareto fronts of two or three objectives, on the GPU or a SIMD CPU core.

>>> import sfrcg
>>> sfrcg.solve("FF1", points=500).f.shape
(500, 2)
"""

import os

from ._choosing import sweep
from ._front import Ends, Front, Mark
from ._metrics import metrics
from ._minimize import minimize
from ._native import VERSION as __version__
from ._plot import plot
from ._problem import Problem
from ._solve import solve
from ._surrogate import surrogate

# Mesa's device-selection layer looks for a display, and complains on a headless machine.
# The same layer carries out a user's choice of device, so it stays on for that.
if not {"MESA_VK_DEVICE_SELECT", "DRI_PRIME"} & os.environ.keys():
    os.environ.setdefault("NODEVICE_SELECT", "1")

__all__ = [
    "Ends",
    "Front",
    "Mark",
    "Problem",
    "__version__",
    "metrics",
    "minimize",
    "plot",
    "solve",
    "sweep",
    "surrogate",
]
