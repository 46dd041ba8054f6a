import shutil

import numpy as np
import pytest

from vdenoise.kernels import cache, jit


def double(number):
    return 2 * number


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    return tmp_path


def compilations(*numbers):
    """In a new run, which knows only what is on disk."""
    kernel = jit.kernel(double)
    assert [kernel(number) for number in numbers] == [2 * number for number in numbers]
    return sum(kernel.stats.cache_misses.values())


def flipped(content):
    changed = np.frombuffer(content, np.uint8).copy()
    changed[len(changed) // 4] ^= 1
    return changed.tobytes()


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_once(folder, suffix):
    assert compilations(3) == 1
    [path] = folder.rglob(f"*.{suffix}")
    whole = path.read_bytes()
    for damaged in (b"", whole[:20], whole[:-1], bytes(len(whole)), flipped(whole)):
        path.write_bytes(damaged)
        assert not cache.holds("test_cache")
        assert [compilations(3), compilations(3)] == [1, 0]
        assert cache.holds("test_cache")


def test_code_for_other_types_is_never_taken(folder):
    compilations(3, 0.25)
    shutil.copy(*sorted(folder.rglob("*.nbc")))
    assert [compilations(3, 0.25), compilations(3, 0.25)] == [1, 0]


def test_a_file_that_cannot_be_written_costs_only_time(folder):
    compilations(3)
    [index] = folder.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert compilations(3) == 1
