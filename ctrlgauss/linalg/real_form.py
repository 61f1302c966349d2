"""The real and imaginary parts of an eigenvalue and its chains, for the real Jordan form."""

from typing import TypeAlias

import sympy

from .samples import sample_point

Vectors: TypeAlias = list[list[sympy.Expr]]


def real_parts(root: sympy.Expr, vectors: Vectors) -> tuple[sympy.Matrix, Vectors] | None:
    """The 2×2 block and the real vectors; none for the lower root of a pair; None if it is real."""
    if root.is_number:
        if root.is_real or not (swing := complex(_approximately(root)).imag):
            return None
    else:
        _check_radicals(root)
        if not root.has(sympy.I):
            return None
        swing = complex(root.xreplace(sample_point([root]))).imag
    if swing < 0:
        return sympy.Matrix([root]), []
    a, b = _split(root)
    columns = [list(part) for vector in vectors for part in zip(*map(_split, vector), strict=True)]
    return sympy.Matrix([[a, b], [-b, a]]), columns


def _approximately(number: sympy.Expr) -> sympy.Expr:
    return number.xreplace({root: root.eval_approx(20) for root in number.atoms(sympy.CRootOf)})


def _check_radicals(root: sympy.Expr) -> None:
    real = {symbol: sympy.Dummy(real=True) for symbol in root.free_symbols if not symbol.is_real}
    for power in root.atoms(sympy.Pow):
        if not power.exp.is_Integer and not power.base.xreplace(real).is_nonnegative:
            raise ValueError(
                f"whether the eigenvalue {root} is real depends on the sign of {power.base}. "
                "Declare the symbols positive, give them values, or leave real out."
            )


def _split(value: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    if not value.is_number:
        numer, denom = value.as_numer_denom()
        mirrored = denom.subs(sympy.I, -sympy.I) if denom.has(sympy.I) else sympy.S.One
        real, imaginary = (numer * mirrored).expand().as_independent(sympy.I, as_Add=True)
        size = (denom * mirrored).expand()
        return sympy.factor(real / size), sympy.factor(imaginary / sympy.I / size)
    roots = value.atoms(sympy.CRootOf)
    parts = {
        part(root, evaluate=False): sympy.Dummy(real=True)
        for root in roots
        for part in (sympy.re, sympy.im)
    }
    pairs = {
        root: parts[sympy.re(root, evaluate=False)]
        + sympy.I * parts[sympy.im(root, evaluate=False)]
        for root in roots
    }
    real, imaginary = sympy.expand_complex(value.xreplace(pairs)).as_real_imag()
    back = {dummy: part for part, dummy in parts.items()}
    return real.xreplace(back), imaginary.xreplace(back)
