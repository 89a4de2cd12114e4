"""Products of a sparse matrix whose rows are events, each of which meets only its own stations."""

import numpy as np
from scipy import sparse

from sitelake.analytics.numerics.spilling import blocks
from sitelake.etl.kernels import compiled_as

_ROWS = "int64[::1], int64[::1], float64[::1]"


def lower_gram(matrix: sparse.csr_array) -> np.ndarray:
    """The lower triangle of MᵀM, by whichever of the sparse and the dense product is quicker."""
    if matrix.nnz < 0.08 * np.prod(matrix.shape):
        return _lower_gram(*_arrays(matrix), *_arrays(matrix.T.tocsr()))
    dense = matrix.toarray()
    return np.asarray(np.tril(dense.T @ dense))


def quadratic_forms(matrix: sparse.csr_array, symmetric: np.ndarray) -> np.ndarray:
    """aᵀSa for each row a, to single precision."""
    return _quadratic_forms(*_arrays(matrix), np.ascontiguousarray(symmetric, np.float32))


def _arrays(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each row starts, and its columns in order with their values."""
    matrix.sort_indices()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def _gram_loops(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    column_starts: np.ndarray,
    rows: np.ndarray,
    column_values: np.ndarray,
) -> np.ndarray:
    n = len(column_starts) - 1
    gram = np.zeros((n, n))
    for i in range(n):
        for a in range(column_starts[i], column_starts[i + 1]):
            value = column_values[a]
            for b in range(starts[rows[a]], starts[rows[a] + 1]):
                if columns[b] > i:
                    break
                gram[i, columns[b]] += value * values[b]
    return gram


@compiled_as(_gram_loops, f"{_ROWS}, {_ROWS}")
def _lower_gram(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    column_starts: np.ndarray,
    rows: np.ndarray,
    column_values: np.ndarray,
) -> np.ndarray:
    shape = len(starts) - 1, len(column_starts) - 1
    transposed = sparse.csr_array((column_values, rows, column_starts), shape[::-1])
    gram = transposed @ sparse.csr_array((values, columns, starts), shape)
    return np.asarray(np.tril(gram.toarray()))


def _form_loops(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, symmetric: np.ndarray
) -> np.ndarray:
    forms = np.zeros(len(starts) - 1)
    for i in range(len(forms)):
        own, weights = columns[starts[i] : starts[i + 1]], values[starts[i] : starts[i + 1]]
        spread = np.zeros(len(own), np.float32)
        for a in range(len(own)):
            row, weight = symmetric[own[a]], np.float32(weights[a])
            for b in range(len(own)):
                spread[b] += weight * row[own[b]]
        for b in range(len(own)):
            forms[i] += weights[b] * spread[b]
    return forms


@compiled_as(_form_loops, f"{_ROWS}, float32[:, ::1]")
def _quadratic_forms(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, symmetric: np.ndarray
) -> np.ndarray:
    forms = np.zeros(len(starts) - 1)
    matrix = sparse.csr_array((values, columns, starts), (len(forms), len(symmetric)))
    for block in blocks(len(forms), 32 * len(symmetric)):
        part = matrix[block]
        rows = np.repeat(np.arange(part.shape[0]), np.diff(part.indptr))
        spread = part.astype(np.float32) @ symmetric
        forms[block] = np.bincount(rows, part.data * spread[rows, part.indices], part.shape[0])
    return forms
