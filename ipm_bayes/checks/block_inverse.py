"""The inverse of the residuals' covariance in `linearised`, for tables of any size."""

import numpy as np
from scipy import sparse

from ipm_bayes.model.space import SHARED


class BlockInverse:
    """The inverse of `I + G G'`, as a block for each province plus a term of low rank.

    Only shared parameters, national values and national rows tie provinces together. They enter by
    Woodbury's identity and a Schur complement, so no matrix of all rows by all rows is ever made.
    """

    def __init__(self, slopes: sparse.csr_array, province: np.ndarray) -> None:
        cells = slopes.shape[0]
        shared, own = slopes[:, province == SHARED].toarray(), slopes[:, province != SHARED]
        province = province[province != SHARED]
        touches = abs(own) @ sparse.csr_array(np.equal.outer(province, np.unique(province)) * 1.0)
        home = np.where((touches > 0).sum(axis=1) > 1, SHARED, touches.argmax(axis=1).ravel())
        (wide,) = np.nonzero(home == SHARED)

        local = sparse.csr_array(own * (home != SHARED)[:, None])
        covariance = sparse.csr_array(local @ local.T)
        entries = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for number in np.unique(home[home != SHARED]):
            (at,) = np.nonzero(home == number)
            block = np.linalg.inv(np.eye(len(at)) + covariance[at][:, at].toarray())
            entries.append((block.ravel(), np.repeat(at, len(at)), np.tile(at, len(at))))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        self._blocks = sparse.csr_array((values, (rows, columns)), shape=(cells, cells))

        cross = own @ own[wide].toarray().T
        self._left = -(self._blocks @ cross)
        self._left[wide] = np.eye(len(wide))
        self._right = np.linalg.solve(np.eye(len(wide)) + cross.T @ self._left, self._left.T).T

        through = self.times(shared)
        coupling = np.eye(shared.shape[1]) + shared.T @ through
        self._left = np.hstack([self._left, through])
        self._right = np.hstack([self._right, -np.linalg.solve(coupling, through.T).T])
        self.diagonal = self.entries(np.arange(cells), np.arange(cells))

    def times(self, vectors: np.ndarray) -> np.ndarray:
        return self._blocks @ vectors + self._left @ (self._right.T @ vectors)

    def entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        low_rank = np.einsum("...k,...k->...", self._left[rows], self._right[columns])
        at = tuple(index.ravel() for index in np.broadcast_arrays(rows, columns))
        return low_rank + self._blocks[at].reshape(low_rank.shape)
