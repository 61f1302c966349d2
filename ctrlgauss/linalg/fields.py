"""The smallest field that holds some matrices, so that "is this pivot zero?" has an exact answer.

The field is the rationals, extended by the algebraic numbers and then by the symbols that occur.
An entry outside every such field, like sin(θ), is refused: SymPy's general expressions can hide a
zero, and a pivot is never guessed.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from operator import add, mul
from typing import Any

import sympy
from sympy.polys.constructor import construct_domain
from sympy.polys.domains import QQ, ZZ, Domain
from sympy.polys.matrices import DomainMatrix

from .entries import exact_matrix, rational_storage


def read(**matrices: Any) -> list[DomainMatrix]:
    """A user's matrices, by name, over one field."""
    return over_one_field({name: exact_matrix(value, name) for name, value in matrices.items()})


def read_square(A: Any) -> DomainMatrix:
    """A user's square matrix."""
    (matrix,) = read(A=A)
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"A must be square, but its shape is {matrix.shape}")
    return matrix


def over_one_field(matrices: Mapping[str, sympy.MatrixBase]) -> list[DomainMatrix]:
    """Exact matrices as dense DomainMatrix objects; the names are for error messages."""
    stored = [M for M in map(rational_storage, matrices.values()) if M is not None]
    if len(stored) == len(matrices):
        return [M.to_dense().convert_to(QQ) for M in stored]
    rows = {name: matrix.tolist() for name, matrix in matrices.items()}
    atoms = {
        atom
        for name, table in rows.items()
        for row in table
        for entry in row
        if not entry.is_Rational
        for atom in _generators(entry, name)
    }
    field, values = _field_of(sorted(atoms, key=sympy.default_sort_key))

    def convert(entry: sympy.Expr) -> Any:
        if entry.is_Rational:
            return QQ(entry.p, entry.q) if field.is_QQ else field.convert(QQ(entry.p, entry.q), QQ)
        if entry in values:
            return values[entry]
        if entry.is_Pow:
            power = convert(entry.base) ** abs(int(entry.exp))
            if entry.exp < 0 and not power:
                raise ValueError(f"an entry divides by {entry.base}, which is zero")
            return field.one / power if entry.exp < 0 else power
        return reduce(add if entry.is_Add else mul, map(convert, entry.args))

    return [
        DomainMatrix([[convert(entry) for entry in row] for row in rows[name]], matrix.shape, field)
        for name, matrix in matrices.items()
    ]


def _generators(entry: sympy.Expr, name: str) -> Iterator[sympy.Expr]:
    if entry.is_Add or entry.is_Mul:
        for part in entry.args:
            yield from _generators(part, name)
    elif entry.is_Pow and entry.exp.is_Integer:
        yield from _generators(entry.base, name)
    elif _is_variable(entry) or (entry.is_number and entry.is_algebraic):
        if not entry.is_Rational:
            yield entry
    else:
        raise ValueError(
            f"{name} holds {entry}, which is not an algebraic number or a rational function of "
            "symbols, so a pivot could not be tested for zero. Put a symbol in its place, and "
            "substitute into the result."
        )


def _is_variable(atom: sympy.Expr) -> bool:
    """π is transcendental, so it obeys no equation that a symbol does not."""
    return bool(atom.is_Symbol and atom.is_commutative) or atom is sympy.pi


def _field_of(atoms: list[sympy.Expr]) -> tuple[Domain, dict[sympy.Expr, Any]]:
    """The field, closed under conjugation, and each generator as one of its elements."""
    variables = [atom for atom in atoms if _is_variable(atom)]
    numbers = [atom for atom in atoms if not _is_variable(atom)]
    ground, values = QQ, {}
    if numbers:
        mirrored = [_conjugate_number(number) for number in numbers if not number.is_real]
        ground, elements = construct_domain(numbers + mirrored, field=True, extension=True)
        values = dict(zip(numbers, elements, strict=False))
    if not variables:
        return ground, values
    field = (ZZ if ground.is_QQ else ground).frac_field(*variables)
    values = {number: field.field.ground_new(value) for number, value in values.items()}
    return field, values | dict(zip(variables, field.gens, strict=True))


def _conjugate_number(number: sympy.Expr) -> sympy.Expr:
    mirrored = sympy.conjugate(number)
    return sympy.expand_complex(mirrored) if mirrored.has(sympy.conjugate) else mirrored


def conjugation(field: Domain) -> Callable[[Any], Any] | None:
    """Complex conjugation of the field's elements, or None if they are all real."""
    if field.is_QQ_I:
        return lambda z: field(z.x, -z.y)
    if field.is_AlgebraicField:
        if all(number.is_real for number in field.orig_ext):
            return None
        image = field.from_sympy(_conjugate_number(field.ext.as_expr()))
        return lambda z: reduce(lambda total, c: total * image + c, z.to_list(), field.zero)
    if not field.is_FractionField:
        return None
    for symbol in field.symbols:
        if symbol.is_complex and not symbol.is_real:
            raise ValueError(
                f"the symbol {symbol} is declared complex, but symbols are read as real; "
                "write it as x + I*y"
            )
    inner = conjugation(field.domain)
    if inner is None:
        return None

    def mirrored(polynomial: Any) -> Any:
        return polynomial.ring.from_dict({term: inner(c) for term, c in polynomial.items()})

    return lambda z: z.new(mirrored(z.numer), mirrored(z.denom))


def adjoint(A: DomainMatrix) -> DomainMatrix:
    """The conjugate transpose."""
    conjugate = conjugation(A.domain)
    return A.transpose() if conjugate is None else A.transpose().applyfunc(conjugate)


def is_real(A: DomainMatrix) -> bool:
    """Whether every entry equals its conjugate."""
    conjugate = conjugation(A.domain)
    return conjugate is None or (A.applyfunc(conjugate) - A).is_zero_matrix


def reciprocal(x: Any, field: Domain) -> Any:
    """1/x. SymPy's division in an extension fails where a quotient like 2/2 is not cancelled."""
    if field.is_FiniteExtension:
        return type(x)(x.rep.half_gcdex(field.mod)[0] % field.mod, field)
    return field.one / x


def identity(n: int, field: Domain) -> DomainMatrix:
    return DomainMatrix.eye(n, field).to_dense()


def zeros(rows: int, columns: int, field: Domain) -> DomainMatrix:
    return DomainMatrix.zeros((rows, columns), field).to_dense()


def columns_of(A: DomainMatrix, chosen: Any) -> DomainMatrix:
    """The chosen columns, of which there may be none."""
    chosen = list(chosen)
    rows = [[row[j] for j in chosen] for row in A.to_list()]
    return DomainMatrix(rows, (A.shape[0], len(chosen)), A.domain)


def beside(first: DomainMatrix, *others: DomainMatrix) -> DomainMatrix:
    """Matrices side by side, of which some may be empty."""
    blocks = [first, *others]
    rows = [list(reduce(add, parts)) for parts in zip(*(b.to_list() for b in blocks), strict=True)]
    return DomainMatrix(rows, (first.shape[0], sum(b.shape[1] for b in blocks)), first.domain)
