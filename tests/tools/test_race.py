import re

import numpy as np
import pytest
from PIL import Image

from tests.videos import CLEAN_SAMPLE, ffmpeg
from tools.clips import write_clip
from tools.race import entrants, footage, measures, plot
from tools.race.__main__ import main
from tools.race.tables import tables


def test_hqdn3d_is_tuned_to_its_best_as_ffmpeg_scores_it(tmp_path):
    cut = tmp_path / "cut.y4m"
    ffmpeg("-i", CLEAN_SAMPLE, "-vf", "crop=96:64", "-frames:v", 4, cut)
    clean = footage.decode(cut, 4)
    noisy = write_clip(tmp_path / "noisy.y4m", footage.pictures(footage.with_noise(clean, "white")))
    reference = write_clip(tmp_path / "clean.y4m", footage.pictures(clean))

    def ffmpeg_psnr(strength):
        graph = f"[0]hqdn3d={strength}:{strength}:{strength}:{strength}[a];[a][1]psnr=f=-"
        log = ffmpeg("-i", noisy, "-i", reference, "-lavfi", graph, "-f", "null", "-")
        return np.mean([float(value) for value in re.findall(rb"psnr_avg:(\S+)", log)])

    peer = next(peer for peer in entrants.installed_peers() if peer.name == "hqdn3d")
    untuned = max(ffmpeg_psnr(22 * 1.25**rung) for rung in range(-2, 4))
    # Tuning luma and chroma apart can only add to the best common strength.
    assert untuned - 0.01 <= measures.score(peer, clean, noisy, "white") < untuned + 0.5


@pytest.mark.parametrize(
    ("kind", "level", "luma", "chroma"),
    [("white", 128, 10, 10), ("camera", 128, 8, 6), ("camera", 40, 14, 6)],
)
def test_the_noise_is_seeded_and_has_its_stated_deviation(kind, level, luma, chroma):
    flat = np.zeros(8, footage.frame_type(128, 96))
    flat["y"], flat["u"], flat["v"] = level, 128, 128
    noisy = footage.with_noise(flat, kind)
    assert [noisy[name].std() for name in "yuv"] == pytest.approx([luma, chroma, chroma], rel=0.03)
    assert noisy.tobytes() == footage.with_noise(flat, kind).tobytes()


def test_a_timed_clip_is_cropped_or_mirrored_to_size():
    clip = np.zeros(3, footage.frame_type(4, 4))
    clip["y"] = np.arange(48).reshape(3, 4, 4)
    luma = footage.fitted(clip, 8, 2, 6)["y"]
    assert luma[0].tolist() == [[0, 1, 2, 3, 2, 1, 0, 1], [4, 5, 6, 7, 6, 5, 4, 5]]
    assert luma[:, 0, 0].tolist() == [0, 16, 32, 16, 0, 16]


def test_the_tables_give_leads_and_ratios_and_can_be_plotted(tmp_path):
    scores = {"live": [33, 35], "balanced": [35, 37], "best": [36, 38]}
    scores |= {"hqdn3d": [32, 30], "DFTTest": [31, 35]}
    fps = {"live": 30, "balanced": 10, "best": 2, "hqdn3d": 100, "DFTTest": 4}
    page = tables(scores, fps).replace("\N{MULTIPLICATION SIGN}", "x")
    assert page.splitlines()[-3:] == [
        "| `live` | DFTTest | 1.0 dB | 7.5x | 30.0 |",
        "| `balanced` | DFTTest | 3.0 dB | 2.5x | 10.0 |",
        "| `best` | The best of 2 on each clip; for speed, DFTTest | 3.5 dB | 0.5x | 2.0 |",
    ]
    assert list(plot.read_table(page))[::4] == [("best", 2, 37), ("hqdn3d", 100, 31)]
    (tmp_path / "page.md").write_text(page)
    plot.main([str(tmp_path / "plot.png"), f"--page={tmp_path / 'page.md'}"])
    with Image.open(tmp_path / "plot.png") as picture:
        assert (np.asarray(picture)[..., :3] == (31, 119, 180)).all(2).any()  # the presets' blue


def test_a_race_of_an_odd_sized_clip_names_the_missing_peers(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(entrants, "find_spec", lambda name: None)
    cut = tmp_path / "cut.y4m"
    ffmpeg("-i", CLEAN_SAMPLE, "-vf", "format=yuv444p,crop=97:65", "-frames:v", 4, cut)
    main([str(cut), "--runs", "0"])
    printed = capsys.readouterr()
    leads = re.findall(r"\| hqdn3d \| (\S+) dB", printed.out)
    assert [float(lead) > 0 for lead in leads] == [True] * 3
    assert printed.err.count("is missing: `pip install '.[race]'`") == 3
