import pytest


@pytest.fixture(autouse=True, scope="package")
def small_tiles():
    """So that the small planes of these tests are cut into tiles."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("vdenoise.compute.planes.SAMPLES_PER_ROUND", 500)
        yield
