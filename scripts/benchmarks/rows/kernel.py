"""A math-library kernel, compiled with the system's C compiler and run against its libm."""

import subprocess
import tempfile
from pathlib import Path

from rows import Row

# The kernel is in a file of its own, so that it is called as libm's function is, and not inlined.
DRIVER = r"""
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { COUNT = 1000000 };
static double points[COUNT];
double kernel(double);

static double seconds(double (*volatile function)(double))
{
    double least = INFINITY;
    for (int run = 0; run < 9; run++) {
        volatile double value;
        clock_t start = clock();
        for (int k = 0; k < COUNT; k++)
            value = function(points[k]);
        least = fmin(least, (double) (clock() - start) / CLOCKS_PER_SEC);
    }
    return least;
}

int main(void)
{
    double worst = 0;
    for (int k = 0; k < COUNT; k++) {
        points[k] = (2 * drand48() - 1) * atan(1);
        long double exact = tanl(points[k]);
        worst = fmax(worst, fabsl(kernel(points[k]) - exact) / ldexp(1, ilogbl(exact) - 52));
    }
    printf("%.3f %.3f\n", worst, seconds(kernel) / seconds(tan));
}
"""


def measured() -> list[str]:
    """The largest error in ulps on a million points, and the time as a multiple of libm's."""
    import hiprec_rational as hr

    fit = hr.minimax("tan(x)", ("-pi/4", "pi/4"), (7, 8), relative=True, coefficients="double")
    with tempfile.TemporaryDirectory() as folder:
        hr.export(fit, "c", Path(folder, "kernel.c"), name="kernel", form="horner")
        Path(folder, "driver.c").write_text(DRIVER)
        command = ["cc", "-O2", "driver.c", "kernel.c", "-o", "driver", "-lm"]
        subprocess.run(command, cwd=folder, check=True)
        return subprocess.check_output([Path(folder, "driver")], text=True).split()


def ulps() -> str:
    """The compiled (7, 8) kernel of tan: its error in ulps"""
    return measured()[0]


def time_ratio() -> str:
    """The compiled (7, 8) kernel of tan: in place of an error, its time over libm's"""
    return measured()[1]


ROWS = [
    Row("tan-kernel-ulps", ulps, error_below=3),
    Row("tan-kernel-time", time_ratio, error_below=2),
]
