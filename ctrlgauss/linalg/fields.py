"""The smallest field that holds some matrices, so that "is this pivot zero?" has an exact answer.

The field is the rationals, extended by the algebraic numbers that occur, and then by the symbols
and their functions. SymPy's general expressions can hide a zero, and a pivot is never guessed.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, reduce
from operator import add, mul
from typing import Any

import sympy
from sympy.polys.constructor import construct_domain
from sympy.polys.domains import QQ, Domain
from sympy.polys.matrices import DomainMatrix

from .entries import exact_matrix, rational_storage
from .generators import Generators
from .quotient_field import QuotientField, has_variables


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
    entries = {x for table in rows.values() for row in table for x in row if not x.is_Rational}
    generators = Generators(ordered := sorted(entries, key=sympy.default_sort_key))
    rational = {entry: generators.rewritten(entry) for entry in ordered}
    parts = *rational.values(), *(power for _, power in generators.roots.values())
    field, values = _field_of({atom for part in parts for atom in _atoms(part)}, generators)

    def convert(entry: sympy.Expr) -> Any:
        if entry.is_Rational:
            return QQ(entry.p, entry.q) if field.is_QQ else field.convert(QQ(entry.p, entry.q), QQ)
        if entry in values:
            return values[entry]
        if entry.is_Pow:
            power = convert(entry.base) ** abs(int(entry.exp))
            if entry.exp < 0 and not power:
                base = entry.base.xreplace(generators.meanings)
                raise ValueError(f"an entry divides by {base}, which is zero")
            return field.one / power if entry.exp < 0 else power
        return reduce(add if entry.is_Add else mul, map(convert, entry.args))

    for back, (root, (degree, power)) in enumerate(generators.roots.items(), start=1):
        field.relate(len(generators.roots) - back, values[root] ** degree - convert(power))
    return [
        DomainMatrix(
            [[convert(rational.get(x, x)) for x in row] for row in rows[name]], M.shape, field
        )
        for name, M in matrices.items()
    ]


def _atoms(entry: sympy.Expr) -> Iterator[sympy.Expr]:
    """The variables and the irrational numbers of a rational function."""
    if entry.is_Add or entry.is_Mul:
        for part in entry.args:
            yield from _atoms(part)
    elif entry.is_Pow and entry.exp.is_Integer:
        yield from _atoms(entry.base)
    elif not entry.is_Rational:
        yield entry


def _field_of(atoms: set[sympy.Expr], generators: Generators) -> tuple[Any, dict[sympy.Expr, Any]]:
    """The field, closed under conjugation, and each of the atoms as one of its elements."""
    meanings, roots = generators.meanings, list(reversed(generators.roots))
    numbers = sorted((atom for atom in atoms if atom.is_number), key=sympy.default_sort_key)
    others = {*meanings, *atoms}.difference(roots, numbers)
    variables = roots + sorted(others, key=lambda x: sympy.default_sort_key(meanings.get(x, x)))
    ground, elements = _number_field(tuple(numbers), bool(variables))
    if not variables:
        return ground, dict(zip(numbers, elements, strict=False))
    field = QuotientField([meanings.get(x, x) for x in variables], ground, len(roots))
    values = [field.from_coefficients(element.to_list()) for element in elements]
    return field, dict(zip(numbers, values, strict=False)) | dict(
        zip(variables, field.gens, strict=False)
    )


@lru_cache(maxsize=32)
def _number_field(numbers: tuple[sympy.Expr, ...], as_extension: bool) -> tuple[Any, list[Any]]:
    if not numbers:
        return QQ, []
    mirrored = [_conjugate_number(number) for number in numbers if not number.is_real]
    ground, elements = construct_domain([*numbers, *mirrored], field=True, extension=True)
    if as_extension and not ground.is_AlgebraicField:
        extension = QQ.algebraic_field(sympy.I)
        return extension, [extension.from_sympy(ground.to_sympy(x)) for x in elements]
    return ground, elements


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
    if not has_variables(field):
        return None
    for variable in field.variables:
        if variable.is_Symbol and variable.is_complex and not variable.is_real:
            raise ValueError(
                f"the symbol {variable} is declared complex, but symbols are read as real; "
                "write it as x + I*y"
            )
        if variable.has(sympy.I):
            raise ValueError(f"{variable} is complex; write it as x + I*y")
    if (inner := conjugation(field.ground)) is None:
        return None
    image = field.from_coefficients(inner(field.ground.unit).to_list())
    gens = [gen.numer for gen in (*field.gens[:-1], image)]
    return lambda z: field.reduced(z.numer.compose(*gens), z.denom.compose(*gens))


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
