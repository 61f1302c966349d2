"""Exact matrix decompositions by Gaussian elimination, after Berg (2014).

Every function takes nested lists, NumPy arrays or SymPy matrices and returns SymPy matrices.
Entries may be rationals, algebraic numbers, and functions of real symbols. A float is read as the
decimal that it prints as. Polynomials are lists of coefficients, highest power first.
"""

from .characteristic import charpoly, minpoly
from .elimination import eliminate, inverse, rank
from .jordan_chains import jordan
from .least_squares import lstsq, pinv
from .rank_factors import drazin, full_rank, index, projector, rank_chain
from .similarity import block_companion, companion, hessenberg
from .subspaces import complement, image, intersection, kernel
from .triangular import lu, qr

__all__ = [
    "block_companion",
    "charpoly",
    "companion",
    "complement",
    "drazin",
    "eliminate",
    "full_rank",
    "hessenberg",
    "image",
    "index",
    "intersection",
    "inverse",
    "jordan",
    "kernel",
    "lstsq",
    "lu",
    "minpoly",
    "pinv",
    "projector",
    "qr",
    "rank",
    "rank_chain",
]
