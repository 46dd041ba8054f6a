"""Count on from an SMPTE timecode."""

import re
from fractions import Fraction

_TIMECODE = re.compile(r"(\d+):(\d\d):(\d\d)([:;.])(\d{2,})")


def advance(timecode: str, frames: int, rate: Fraction) -> str:
    """The timecode so many frames later. Text that is no timecode comes back as it is.

    Drop-frame, which a `;` marks, leaves out the first two numbers (for 59.94, four) of each minute
    but every tenth.
    """
    if not (frames and (match := _TIMECODE.fullmatch(timecode))):
        return timecode
    hours, minutes, seconds, number = map(int, match.group(1, 2, 3, 5))
    fps, mark = max(round(rate), 1), match[4]
    dropped = fps // 15 if mark != ":" and fps % 30 == 0 else 0
    minutes += 60 * hours
    count = (60 * minutes + seconds) * fps + number - dropped * (minutes - minutes // 10) + frames

    tens, rest = divmod(count, 600 * fps - 9 * dropped)
    short_minutes = 9 * tens + max(rest - dropped, 0) // (60 * fps - dropped)
    seconds, number = divmod(count + dropped * short_minutes, fps)
    return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{mark}{number:02}"
