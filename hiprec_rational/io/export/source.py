"""Stand-alone Python and C that evaluate the factored form."""

import re
from string import Template

from hiprec_rational.io.export.factored import Factored, Root

# Nothing that could end or continue a comment, or declare an encoding.
_UNSAFE = re.compile(r"[^A-Za-z0-9 +\-*/^().,\[\]_<>]")
_COMMENT_LENGTH = 200

_PYTHON = Template('''\
"""A rational function, as a product of factors that is accurate in double precision."""

$comment

from itertools import zip_longest as _zip_longest

# A root is (high, low, scale), and its factor is ((x - high) - low) * scale.
_POLES = [
$poles]
# Each entry of the value is (gain, zeros).
_ENTRIES = [
$entries]


def _entry(x, index):
    gain, zeros = _ENTRIES[index]
    value = gain + 0 * x
    for zero, pole in _zip_longest(zeros, _POLES):
        if zero:
            value = value * (((x - zero[0]) - zero[1]) * zero[2])
        if pole:
            value = value / (((x - pole[0]) - pole[1]) * pole[2])
$finish


def $name(x):
    """The value at a real or complex x, or at each point of a NumPy array of doubles."""
    return $result
''')
_PYTHON_REAL = """\
    is_complex = x.dtype.kind == "c" if hasattr(x, "dtype") else isinstance(x, complex)
    return value if is_complex else value.real"""

_C = Template("""\
// A rational function, as a product of factors that is accurate in double precision.
// C99. Do not compile it with -ffast-math, which would merge the two parts of each root.
//
$comment

#include <complex.h>

struct ${name}_root { double complex high, low; double scale; };
struct ${name}_entry { double complex gain; int first_zero, zero_count; };

// The $pole_count poles, then the zeros of each entry. The last row only ends the list.
static const struct ${name}_root ${name}_roots[] = {
$roots    {0, 0, 0}
};
static const struct ${name}_entry ${name}_entries[] = {
$entries};

static double complex ${name}_factor(double complex x, int index)
{
    const struct ${name}_root *root = &${name}_roots[index];
    return ((x - root->high) - root->low) * root->scale;
}

static double complex ${name}_value(double complex x, int index)
{
    const struct ${name}_entry *entry = &${name}_entries[index];
    const int pole_count = $pole_count;
    double complex value = entry->gain;
    for (int k = 0; k < entry->zero_count || k < pole_count; k++) {
        if (k < entry->zero_count)
            value *= ${name}_factor(x, entry->first_zero + k);
        if (k < pole_count)
            value /= ${name}_factor(x, k);
    }
    return value;
}
$functions""")
_C_SCALAR = Template("""
$type $function($type x)
{
    return $part(${name}_value(x, 0));
}
""")
_C_MATRIX = Template("""
void $function($type x, $type out[$rows][$columns])
{
    for (int i = 0; i < $rows; i++)
        for (int j = 0; j < $columns; j++)
            out[i][j] = $part(${name}_value(x, $columns * i + j));
}
""")


def python_source(form: Factored, name: str, notes: list[str]) -> str:
    """A module that defines the function `name`, with the notes as comments."""

    def listed(roots: list[Root], indent: str) -> str:
        return "".join(f"{indent}{tuple(root)!r},\n" for root in roots)

    result = "_entry(x, 0)"
    if form.shape:
        rows, columns = form.shape
        result = (
            f"[[_entry(x, {columns} * i + j) for j in range({columns})] for i in range({rows})]"
        )
    return _PYTHON.substitute(
        name=name,
        comment=comment("#", notes),
        poles=listed(form.poles, " " * 4),
        entries="".join(
            f"    ({gain!r}, [\n{listed(zeros, ' ' * 8)}    ]),\n" for gain, zeros in form.entries
        ),
        finish=_PYTHON_REAL if form.is_real else "    return value",
        result=result,
    )


def c_source(form: Factored, name: str, notes: list[str]) -> str:
    """A C99 file that defines the function `name`, with the notes as comments."""
    roots, entries = list(form.poles), []
    for gain, zeros in form.entries:
        entries.append(f"    {{{_c_number(gain)}, {len(roots)}, {len(zeros)}}},\n")
        roots += zeros
    variants = [(f"{name}_complex" if form.is_real else name, "double complex", "")]
    if form.is_real:
        variants.append((name, "double", "creal"))
    template = _C_MATRIX if form.shape else _C_SCALAR
    sizes = dict(zip(("rows", "columns"), form.shape, strict=False))
    return _C.substitute(
        name=name,
        comment=comment("//", notes),
        pole_count=len(form.poles),
        roots="".join(f"    {{{_c_number(h)}, {_c_number(low)}, {s!r}}},\n" for h, low, s in roots),
        entries="".join(entries),
        functions="".join(
            template.substitute(sizes, name=name, function=function, type=kind, part=part)
            for function, kind, part in variants
        ),
    )


def _c_number(value: complex) -> str:
    if not value.imag:
        return repr(value.real)
    return f"{value.real!r} {'-' if value.imag < 0 else '+'} {abs(value.imag)!r} * I"


def comment(mark: str, notes: list[str]) -> str:
    """The notes as comment lines, without any character that could end or extend one."""
    return "\n".join(f"{mark} {_UNSAFE.sub(' ', note[:_COMMENT_LENGTH])}" for note in notes)
