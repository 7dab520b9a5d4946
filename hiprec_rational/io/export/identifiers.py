"""The names that an exported function cannot have, because its language already uses them."""

import builtins
import keyword
import re
import sys

from hiprec_rational.errors import InputError

# Each list holds regular expressions, separated by blanks. The C lists cover C23, and the
# commoner POSIX and GNU additions.
_C_KEYWORDS = """
    alignas alignof asm auto bool case char const constexpr default do double enum extern false
    goto imaginary inline long main noreturn nullptr register restrict short signed sizeof static
    static_assert struct switch thread_local true typedef typeof typeof_unqual union unsigned void
    volatile linux unix i386 I NULL CMPLX(F|L|F\\d+X?)?
"""
# Each of these also exists with a prefix for complex numbers, and a suffix for each precision.
_C_MATHEMATICS = """
    a?(sin|cos|tan)(h|pi)? atan2(pi)? sincos exp(2|10)?(m1)? log(2|10)?(p1)? log1p [il]?logb
    pow(n|r|10)? compoundn rootn r?sqrt cbrt hypot f?abs erfc? [lt]?gamma [jy][01n] ceil floor
    trunc l{0,2}(round|rint) roundeven nearbyint u?fromfpx? fma fmod modf fdim drem remainder remquo
    f(min|max)(imum)?(_?mag)?(_num)? ldexp frexp scalbl?n scalb significand copysign canonicalize
    next(after|toward|up|down) [fd](add|sub|mul|div|fma|sqrt) nan arg real imag conj proj finite
    is(nan|inf|finite|normal|subnormal|zero|canonical|signaling|eqsig|unordered) signbit fpclassify
    is(less|greater)(equal)? islessgreater totalorder(mag)? [gs]etpayload(sig)?
"""
_C_LIBRARY = """
    abort (at_)?quick_exit (at)?exit assert errno system (get|put|set|unset)env bsearch qsort
    (m|c|re|aligned_|v)alloc alloca free(_sized|_aligned_sized)? (l|ll|imax)(abs|div) div
    s?rand(om)? [dejlmns]rand48 ato(f|i|l|ll) (str|wcs)to(d|f|k|l|ld|ll|ul|ull|imax|umax)
    (str|wcs)(n?(cat|cmp|cpy|dup|len|casecmp)|r?chr|c?spn|coll|error|[fp]time|from[dfl]|pbrk|sep)
    (str|wcs)(str|xfrm|signal) stpn?cpy w?mem(chr|cmp|[cp]?cpy|move|set(_explicit)?) r?index
    b(cmp|copy|zero) ffsl{0,2} mbr?(len|towc|toc\\d+) mbsinit mbsr?towcs wcsr?tombs
    (wcr?|c\\d+r)tomb btowc wctob
    isw?(alnum|alpha|ascii|blank|cntrl|ctype|digit|graph|lower|print|punct|space)
    isw?(upper|xdigit) tow?(lower|upper|ascii|ctrans) wc(type|trans) v?(f|s|sn|d|as)?w?(print|scan)f
    f?(get|put)w?(c|s|char) ungetw?c getline getdelim f?(open|close|read|write|stat|sync)
    f(dopen|reopen|eof|error|flush|getpos|setpos|seeko?|tello?|wide|ileno) clearerr perror remove
    rename rewind setv?buf tmp(file|nam) std(in|out|err) (asc|c|diff|gm|local|mk)?time(_r)? timegm
    timespec_get(res)? clock signal raise (sig)?(set|long)jmp setlocale localeconv offsetof
    unreachable va_(arg|copy|end|list|start) jmp_buf call_once once_flag kill_dependency
    fe(clear|raise|test|hold|set)except(flag)? fe(get|set|update)(env|round|mode|exceptflag)
    (atomic|memory_order|cnd|mtx|thrd|tss|stdc|ckd|pthread)_[a-z]\\w* math_errhandling signgam
    access alarm accept bind brk chdir chmod connect creat dup2? environ exec[lv][ep]? fork getopt
    getpid kill link listen lseek mkdir mmap nice pause pipe poll recv rmdir select send u?sleep
    p(open|close) socket swab times truncate unlink wait gettext
    (size|ssize|ptrdiff|wchar|wint|clock|time|l{0,2}div|fpos|fenv|float|double|off|pid)_t
    u?int(_least|_fast)?(\\d+|max|ptr)_t (and|or|xor|not)_eq bitand bitor compl xor
    FILE W?EOF BUFSIZ NAN INFINITY NDEBUG EDOM ERANGE EILSEQ HUGE_VAL[FL]? CHAR_BIT CLOCKS_PER_SEC
    (FLT|DBL|LDBL|FP|FE|LC|SEEK|EXIT|MATH)_[A-Z]\\w* M_(E|PI|[12]_|LN|LOG|SQRT)\\w* SIG[A-Z_]{3,4}
    (U?(CHAR|SHRT|INT\\d*|L?LONG)|SCHAR|SIZE|RAND)_(MIN|MAX)
"""


def _any_of(patterns: str) -> str:
    return f"(?:{'|'.join(patterns.split())})"


_TAKEN_IN_BOTH = rf"{_any_of(_C_KEYWORDS)}|c?{_any_of(_C_MATHEMATICS)}(?:[fl]|[fd]\d+x?)?(?:_r)?"


def check_name(name: object, format: str) -> None:
    """Refuse a function name that is malformed, or that would clash in this format.

    Keywords and mathematical functions of either language are refused for both. A C compiler may
    replace a call to a library function by its own code, so the model would never run.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
        raise InputError(
            f"The name {name!r:.60} must be a letter, then up to 39 letters, digits or underscores."
        )
    if (
        keyword.iskeyword(name)
        or hasattr(builtins, name)
        or re.fullmatch(_TAKEN_IN_BOTH, name)
        or (format == "c" and re.fullmatch(_any_of(_C_LIBRARY), name))
        or (format == "python" and name in sys.stdlib_module_names)
    ):
        raise InputError(
            f"The name {name!r} is taken in Python, C or their standard libraries. "
            f"Try 'approx_{name}'."
        )
