"""Work on two cores gives what work on one does."""

import os
import sys

import pytest

import hiprec_rational as hr
from hiprec_rational.linalg.products import cores

forks = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks.")
# pytest-xdist's worker has an idle thread, which the product would take as a reason not to fork.
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(cores, "_has_two_cores", lambda pair: len(pair) == 2)
    monkeypatch.setattr(cores.threading, "active_count", lambda: 1)


def test_a_fit_has_the_same_bits_on_two_cores(request, monkeypatch):
    samples = hr.sample("abs(x)", hr.points.newman(64))
    alone = hr.loewner(samples, order=12, digits=30)
    request.getfixturevalue("two_cores")
    monkeypatch.setattr("hiprec_rational.linalg.cauchy.decomposition._FORKED_SIZE", 0)
    for module in ("starts", "refinement"):
        monkeypatch.setattr(f"hiprec_rational.linalg.singular.{module}.THREADED_ENTRIES", 0)
    assert hr.loewner(samples, order=12, digits=30).realization == alone.realization


@forks
def test_the_second_item_runs_in_a_child_that_leaves_nothing_behind(two_cores):
    own, child = cores.in_processes(lambda _: os.getpid(), "ab", large=True)
    assert own == os.getpid() != child
    with pytest.raises(ChildProcessError):
        os.waitpid(child, os.WNOHANG)


@forks
@pytest.mark.parametrize("error", [hr.InputError, ZeroDivisionError])
@pytest.mark.parametrize("failing", "ab")
def test_an_error_on_either_side_reaches_the_caller(two_cores, error, failing):
    def work(item):
        if item == failing:
            raise error(item)

    with pytest.raises(error, match=failing):
        cores.in_processes(work, "ab", large=True)


@forks
def test_the_work_of_a_child_that_dies_is_done_again(two_cores):
    parent = os.getpid()

    def work(item):
        return item if os.getpid() == parent else os._exit(1)

    assert cores.in_processes(work, "ab", large=True) == ["a", "b"]
