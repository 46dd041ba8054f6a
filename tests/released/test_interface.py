"""The public interface may grow, but keeps all that the release had."""

import json
from contextlib import chdir
from functools import cache

import numpy as np
import pytest

import vdenoise
from tests.released import probes
from tests.released.facts import RECORD, REPORTS, breaches


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with chdir(path := tmp_path_factory.mktemp("released")):
        probes.write_inputs()
    return path


@pytest.fixture(scope="module")
def ask(folder):
    @cache
    def ask(probe):
        with chdir(folder):
            return probe()

    return ask


@pytest.mark.parametrize("probe", probes.PROBES)
def test_the_facts_of_the_release_still_hold(probe, ask):
    recorded = json.loads(RECORD.read_text())[probe.__name__]
    broken = list(breaches(recorded, ask(probe)))
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ({"order": ["a", "b", "c"], "default": "1.0", "unset": 3, "new": 0}, []),
        ({"order": ["a", "b"], "default": "1.0"}, ["/unset is gone"]),
        ({"order": ["a", "b"], "default": "2", "unset": None}, ["/default was '1.0', and is '2'"]),
        ({"order": ["a"], "default": "1.0", "unset": 3}, ["/order was ['a', 'b'], and is ['a']"]),
        (
            {"order": ["a", "c", "b"], "default": "1.0", "unset": 3},
            ["/order/1 was 'b', and is 'c'"],
        ),
    ],
)
def test_only_additions_are_no_breach(found, expected):
    assert list(breaches({"order": ["a", "b"], "default": "1.0", "unset": None}, found)) == expected


@pytest.mark.parametrize("name", ["compare.json", "denoise.json"])
def test_a_stored_report_makes_a_report_with_the_same_frames(name):
    stored = json.loads((REPORTS / name).read_text())
    rows = stored["frames"]
    columns = {field: np.array([row[field] for row in rows], float) for field in rows[0]}
    assert vdenoise.Report(stored["summary"], columns).frames == rows


def test_the_scores_of_a_stored_report_mean_what_they_did(folder, ask):
    ask(probes.comparisons)
    stored, fresh = (json.loads((each / "compare.json").read_text()) for each in (REPORTS, folder))
    for old, new in zip(stored["frames"], fresh["frames"], strict=True):
        assert {field: new[field] for field in old} == pytest.approx(old, rel=1e-4)
