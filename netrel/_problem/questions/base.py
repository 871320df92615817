"""What a question is: all that the rest of netrel may know of a measure and its settings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from netrel._problem.selection import Selection, terminals_among

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from netrel._ext.states.loss import StateLoss
    from netrel._ext.states.witness import Witness
    from netrel.network import Network


@dataclass(frozen=True)
class Question:
    """A loss for each state of a network, which never falls when something fails.

    A subclass's fields are its settings, named as in its public `measure`. `crude` answers any
    question through `state_loss`. Every other method, bound and reduction lists those it takes.
    """

    kind: ClassVar[str]  # its name in `netrel methods`
    measure: ClassVar[Any]  # the public class that asks it, a dataclass with a `name`
    title: ClassVar[str]  # of its value, for people
    is_probability: ClassVar[bool] = False  # a state's loss is 0 or 1
    is_connectivity: ClassVar[bool] = False  # it is 1 exactly when two terminals are parted
    has_terminals: ClassVar[bool] = False
    needs_paths: ClassVar[bool] = False  # its `witness` decides it, and it needs sources
    spare_links: ClassVar[int] = 0  # a cut causes a loss with this many of its links still up
    terminals_name: ClassVar[str] = "terminals"  # in its public measure
    row_series: ClassVar[tuple[str, str] | None] = None  # of a table: its rows' name and axis

    @classmethod
    def asked_by(cls, measure: Any) -> Self | None:
        """This question with the settings of a public measure, unless that asks another."""
        return cls(**vars(measure)) if isinstance(measure, cls.measure) else None

    @property
    def name(self) -> str:
        """The measure's name, as it is stored and hashed."""
        return str(self.measure.name)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that are set. They are stored, and shown in a result, by these names."""
        return {name: value for name, value in vars(self).items() if value}

    @property
    def identity(self) -> list[Any]:
        """Its part of a run's hash. The first three places are fixed by released hashes."""
        return [1, 0, False, *([self.settings] if self.settings else [])]

    @property
    def is_conditional(self) -> bool:
        """Whether the mean is over disconnected states only."""
        return False

    def unconditional(self) -> Self:
        return self

    def on(self, network: Network, measure: Any) -> Question:
        """The question that a public measure asks of this network."""
        return self

    def check(self, network: Network) -> None:
        """Raise `InputError` if it cannot be asked of this network."""

    def select(self, network: Network, measure: Any) -> Selection:
        """The nodes that a public measure asks it about."""
        if not self.has_terminals:
            return Selection()
        named = (getattr(measure, key, None) for key in (self.terminals_name, "sources"))
        return terminals_among(network, *named)

    def indices(self, loss: float, outages: float, weight: float) -> dict[str, float]:
        """What else the outages in a year tell, where its rows have this weight in all."""
        return {}

    def state_loss(self, problem: Any) -> StateLoss:
        """A new kernel for the loss of one state of a `Problem`, for one thread."""
        raise NotImplementedError

    @property
    def hop_limit(self) -> int | None:
        """The most links from the root to a terminal."""
        return None

    def flow_needed(self, demand: NDArray[Any]) -> float:
        return float(demand.sum())

    def witness(self, problem: Any) -> Witness:
        """As `state_loss`, where it matters how the root reaches a terminal."""
        from netrel._ext.routes.paths import Paths

        return Paths(problem, self.hop_limit)

    @staticmethod
    def value(intact_value: float, loss: float) -> float:
        return intact_value + loss

    def scaled(self, value: float, pair_count: int) -> float | None:
        return None

    @classmethod
    def subject(cls) -> str:
        """What a method that refuses it does not take."""
        return f"the measure {cls.kind}"

    def label(self) -> list[str]:
        """A few words that tell it from the default question."""
        return [self.name, *(f"{name} {value}" for name, value in self.settings.items())]

    def rows(self) -> list[tuple[str, str]]:
        """Its settings in a result for people."""
        return [(name.capitalize(), str(value)) for name, value in self.settings.items()]


@dataclass(frozen=True)
class PartitionQuestion(Question):
    """A question about how the nodes are parted, which cuts decide and `Evaluator` computes."""

    rule: ClassVar[str]  # one of the evaluator's
    one_cut_loses: ClassVar[bool] = True  # any cut between two terminals causes a loss
    counts_pairs: ClassVar[bool] = False  # a cut loses the pairs across it, and not just 1

    @property
    def criterion(self) -> dict[str, int]:
        """Its settings as keywords of the kernels' `Graph`."""
        return {}

    def state_loss(self, problem: Any) -> StateLoss:
        from netrel._ext.states.loss import Evaluator

        return Evaluator(problem)

    def can_lose(self, sizes: NDArray[Any]) -> Any:
        """Whether splitting connected components of these sizes can add to the loss."""
        return True

    def gain_needed(self, sizes: list[int], clusters: int) -> int:
        """Where a failure can take several cuts, what they must gain together; else 0.

        A cut gains the clusters that it adds, or the nodes that it takes from components that are
        large enough. The arguments are the intact network's component sizes and its clusters.
        """
        return 0
