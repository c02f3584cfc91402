"""Compiling the annealer in another process."""

import os

import numpy as np
import pytest

from planning.restoration import first_run, latency_problem, restore
from planning.restoration.annealing import anneal
from planning.support import jit

LINE = latency_problem(abs(np.subtract.outer([10.0, 20, 30, 0], [10, 20, 30, 0])))


@pytest.fixture
def cold_cache(monkeypatch):
    monkeypatch.setattr(first_run, "is_missing_from_cache", lambda _: True)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)


def test_it_compiles_for_the_types_that_a_search_uses():
    restore(LINE, iterations=10)
    first_run.compile_annealer()
    assert len(anneal.signatures) == 1


@pytest.mark.slow
def test_the_search_waits_for_it(cold_cache):
    with first_run.compiling_ahead():
        (process,) = jit._running
        assert restore(LINE, iterations=100).mean_s == 20
        assert process.returncode == 0


def test_the_search_goes_on_if_it_dies_and_an_error_ends_it(cold_cache):
    with first_run.compiling_ahead():
        next(iter(jit._running)).kill()
        assert restore(LINE, iterations=100).mean_s == 20
    with pytest.raises(ZeroDivisionError), first_run.compiling_ahead():
        (process,) = jit._running
        raise ZeroDivisionError
    assert process.returncode not in (None, 0)


def test_a_later_run_starts_no_process():
    restore(LINE, iterations=10)
    with first_run.compiling_ahead():
        assert not jit._running
