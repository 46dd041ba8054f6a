"""What a job stores is spelt out, so it does not follow the names or the order of fields."""

import hashlib
import json
from dataclasses import fields, replace
from fractions import Fraction

import pytest

from tests.videos import NOISY_SAMPLE
from vdenoise.frame import StreamPosition
from vdenoise.jobs.plan.frames import FrameId, FrameInfo, digest_of
from vdenoise.jobs.spec import Input, JobSpec
from vdenoise.jobs.store.fingerprint import request
from vdenoise.jobs.store.segments import Record
from vdenoise.methods.settings import MethodSettings
from vdenoise.settings import Encoding, Settings

RECORD = {"version": 1, "job": "j", "run": "r", "digest": "d", "start": 3, "end": 5, "link": "a"}
RECORD |= {"next_link": "b", "stamps": ["0"], "warnings": ["w"], "bits": 1.5, "noiseless": 2}
RECORD |= {"sigma_sums": {"y": 4.0}, "notes": ["n"]}


def test_a_link_and_a_digest():
    positions = StreamPosition(4, (8, 8, 0, 0)), StreamPosition(2, (0, 0, 0, 0))
    info = FrameInfo(FrameId(7, Fraction(7, 25), 99), None, positions, FrameId(9, None, 5))
    assert info.link == "(7, Fraction(7, 25), 99, (4, (8, 8, 0, 0)), (2, (0, 0, 0, 0)))"
    frame_id = "Spot(number=7, time=Fraction(7, 25), checksum=99)"
    text = f"[({frame_id}, Spot(number=9, time=None, checksum=5)), ({frame_id}, None)]"
    assert digest_of([info, info._replace(clean=None)]) == hashlib.sha256(text.encode()).hexdigest()


def test_a_record_keeps_every_field_and_ignores_other_keys():
    record = Record.from_json(json.dumps({**RECORD, "is_spread": True}))
    assert all(vars(record).values())
    assert json.loads(record.to_json()) == RECORD


def test_a_record_of_another_version_is_not_read():
    with pytest.raises(ValueError, match="another version"):
        Record.from_json(json.dumps({**RECORD, "version": 2}))


@pytest.mark.parametrize("part", ["settings", "method", "encoding"])
def test_no_option_is_left_out_of_the_fingerprint(part):
    method = MethodSettings("bayesshrink")
    spec = JobSpec(Input(NOISY_SAMPLE, "av"), None, Settings(), method, Encoding(), ".mkv")
    # Threads change no frame, and the others are chosen for the user, in the part `program`.
    exempt = {"threads", "default_crf", "is_for_delivery", "is_quick"}
    for name in {each.name for each in fields(getattr(spec, part))} - exempt:
        changed = replace(getattr(spec, part))
        vars(changed)[name] = "visushrink"  # past the checks, which would refuse most options
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(MethodSettings, "with_defaults", lambda self: self)
            assert request(replace(spec, **{part: changed})) != request(spec), name
