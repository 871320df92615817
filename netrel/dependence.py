"""The failure model for dependent links."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from netrel._common.values import number, positive
from netrel._ext.arrays import Floats, Indices, frozen, frozen_again
from netrel.errors import InputError

_TOLERANCE = 1e-9


@dataclass(frozen=True, init=False, eq=False)
class Copula:
    """Links that fail together: a Gaussian copula, or a t copula if it has degrees of freedom.

    Each link keeps its own failure probability, and nodes still fail independently.
    `correlation` is one number for every two links, or a positive definite matrix with one row
    per link, in the order of `Network.links`.
    """

    correlation: float | Floats
    degrees_of_freedom: float | None

    def __init__(self, correlation: ArrayLike, *, degrees_of_freedom: float | None = None) -> None:
        if degrees_of_freedom is not None:
            degrees_of_freedom = positive(degrees_of_freedom, "degrees of freedom")
        checked = _common(correlation) if np.isscalar(correlation) else _matrix(correlation)
        self.__dict__.update(correlation=checked, degrees_of_freedom=degrees_of_freedom)

    @classmethod
    def from_rank_correlation(cls, correlation: ArrayLike) -> Copula:
        """The Gaussian copula with this Spearman's correlation, one number or a matrix.

        >>> round(Copula.from_rank_correlation(0.5).correlation, 4)
        0.5176
        """
        ranks = cls(correlation).correlation
        try:
            return cls(2 * np.sin(np.pi / 6 * ranks))
        except InputError as error:
            raise InputError(f"no Gaussian copula has these rank correlations: {error}") from None

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({name: frozen_again(value) for name, value in state.items()})

    def _with_more_links(self, count: int, more: int) -> Copula:
        """Append links that never fail, whose correlations therefore do not matter."""
        if isinstance(self.correlation, float) and self.correlation * (count + more - 1) > -1:
            return self
        matrix = np.zeros((count + more, count + more))
        matrix[:count, :count] = self.correlation
        np.fill_diagonal(matrix, 1.0)
        return Copula(matrix, degrees_of_freedom=self.degrees_of_freedom)

    def _for_links(self, order: Indices) -> Copula:
        """Return the same model for the links taken in `order`, which must be all of them."""
        count = len(order)
        if isinstance(self.correlation, float):
            if self.correlation * (count - 1) <= -1:
                raise InputError(
                    f"a common correlation of {self.correlation} is not positive definite for "
                    f"{count} links; it must be above {-1 / (count - 1):.6g}"
                )
            return self
        if (size := len(self.correlation)) != count:
            raise InputError(
                f"the correlation matrix is {size}x{size}, but the network has {count} links; "
                "give one row and column per link, in the network's own order"
            )
        matrix = self.correlation[np.ix_(order, order)]
        return Copula(matrix, degrees_of_freedom=self.degrees_of_freedom)


def _common(correlation: object) -> float:
    value = number(correlation, "the correlation") + 0.0
    if not -1 < value < 1:
        raise InputError(f"the correlation is {value}; it must be above -1 and below 1")
    return value


def _matrix(correlation: ArrayLike) -> Floats:
    try:
        matrix = np.array(correlation, np.float64)
    except (TypeError, ValueError):
        raise InputError("the correlation must be a number or a square matrix of numbers") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"the correlation matrix has shape {matrix.shape}; it must be square")
    for wrong, rule in (
        (~np.isfinite(matrix), "must hold finite numbers"),
        (np.abs(matrix - matrix.T) > _TOLERANCE, "is not symmetric"),
        (np.diag(np.abs(np.diag(matrix) - 1) > _TOLERANCE), "must have 1 on its diagonal"),
    ):
        if wrong.any():
            row, column = np.argwhere(wrong)[0] + 1
            raise InputError(f"the correlation matrix {rule}: see row {row}, column {column}")
    matrix = (matrix + matrix.T) / 2 + 0.0
    np.fill_diagonal(matrix, 1.0)
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            "the correlation matrix is not positive definite (its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}); weaken the correlations"
        ) from None
    return frozen(matrix, np.float64)
