"""Into how many connected components does the network fall?"""

from dataclasses import dataclass

import netrel.measures as measures
from netrel._problem.questions.base import PartitionQuestion


@dataclass(frozen=True)
class Components(PartitionQuestion):
    kind = rule = "components"
    measure = measures.Components
    title = "Components"
