"""Settings for the tests and the doctests alike."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run in a process for each core

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import ctrlgauss

matplotlib.use("Agg")
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _namespace_and_figures(doctest_namespace):
    import matplotlib.pyplot as plt

    doctest_namespace["cg"] = ctrlgauss
    yield
    plt.close("all")
