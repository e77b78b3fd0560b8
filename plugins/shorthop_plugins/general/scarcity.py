"""What room is worth when it is scarce: the last objective under the option `spare`."""

import numpy as np

from shorthop.plugin import Floats
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.task import Part, Task


class Prices:
    def of_draft(self, draft: Draft) -> float:
        return 0.0

    def of_next(self, draft: Draft, part: Part) -> Floats:
        return np.zeros(1)

    def enforce(self, frame: Frame, cap: float) -> None:
        pass


def prices_if_scarce(task: Task) -> Prices | None:
    return None
