"""Times of day, with or without dates, as seconds that run on past midnight."""

import re

import numpy as np

_DAY = 86400.0
_STAMP = re.compile(
    r"(?<!\d)(?<!\d:)(?P<hours>\d{1,3}):(?P<minutes>\d\d)(?::(?P<seconds>\d\d))?"
    r"(?:[.,:](?P<fraction>\d{1,9}))?(?:\s?(?P<half>[AaPp])\.? ?[Mm]\b\.?)?"
    r"(?: ?(?P<sign>[+-])(?P<zone>[01]\d):?(?P<zone_minutes>[0-5]\d)(?![\d:]))?"
)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}\W+[^\W\d]{3,9}\W+\d{4}")


def has_stamp(text: str) -> bool:
    """Say whether the text holds a time such as 18:20:07 or 20:07.4."""
    return _STAMP.search(text) is not None


def lacks_seconds(times: np.ndarray, guessed_minutes: bool) -> bool:
    """Say whether the stamps show only hours and minutes, as a spreadsheet saves them."""
    steps = np.abs(np.diff(times[~np.isnan(times)]))
    coarse = guessed_minutes or not np.any((steps > 0) & (steps < 60))
    return bool(len(steps) and coarse and np.mean(steps == 0) > 0.25)


class Clock:
    """Reads stamps in the order of the file.

    A date is only compared with the one before it. So it never matters whether 01/02 is in January
    or February: a new date is either midnight or the start of another run.
    """

    def __init__(self) -> None:
        self.guessed_minutes = False  # whether 18:20 was read as minutes and seconds
        self._last: tuple[float, float, str] | None = None
        self._elapsed = 0.0

    def read(self, text: str) -> float | None:
        """Return the seconds since the first stamp, or None if the text has no stamp."""
        stamp = _STAMP.search(text)
        if stamp is None:
            return None
        found = _DATE.search(text, 0, stamp.start())
        date = found[0] if found else ""
        local, turn = self._on_the_dial(stamp, dated=bool(date))
        zone = 0
        if stamp["sign"]:
            zone = 3600 * int(stamp["zone"]) + 60 * int(stamp["zone_minutes"])
            zone *= int(stamp["sign"] + "1")
        if self._last:
            last_local, last_zone, last_date = self._last
            step = local - last_local
            if abs(step) > turn / 2 and not (date and date == last_date):
                step = (step + turn / 2) % turn - turn / 2
            elif date and last_date and date != last_date:
                step += _DAY
            self._elapsed += step - (zone - last_zone)
        self._last = local, zone, date
        return round(self._elapsed, 6)

    def _on_the_dial(self, stamp: re.Match[str], dated: bool) -> tuple[float, float]:
        """Return the time in s, and the time after which this clock starts again."""
        hours, minutes = int(stamp["hours"]), int(stamp["minutes"])
        fraction = float("0." + (stamp["fraction"] or "0"))
        if stamp["seconds"] is None and not dated and not stamp["half"]:
            self.guessed_minutes |= stamp["fraction"] is None
            return 60 * hours + minutes + fraction, 3600.0
        if stamp["half"]:
            hours = hours % 12 + (12 if stamp["half"] in "Pp" else 0)
        return 3600 * hours + 60 * minutes + int(stamp["seconds"] or 0) + fraction, _DAY
