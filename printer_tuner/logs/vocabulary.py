"""What the words in a column's title mean, in the languages that logs usually come in."""

import re
import unicodedata
from dataclasses import dataclass

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
UNITS_OF = {"time": tuple(SECONDS_IN), "temperature": ("c", "f", "k"), "power": ("%", "w")}
UNITS_OF["target"] = UNITS_OF["temperature"]


def plain(text: str) -> str:
    """Return text in lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.replace("º", "°")).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _meanings(spellings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in plain(words).split()}


UNITS = _meanings(
    {
        "s": "s sec secs second seconds sek sekunden secondes seg segundos secondi сек 秒",
        "ms": "ms msec millis millisecond milliseconds millisekunden мс 毫秒",
        "us": "us µs micros microseconds",
        "ns": "ns nanoseconds",
        "min": "min mins minute minutes minuten minutos minuti мин",
        "h": "h hr hrs hour hours std stunden",
        "d": "d days",
        "c": "c degc celsius",
        "f": "f degf fahrenheit",
        "k": "k kelvin",
        "%": "% pct percent percentage prozent",
        "w": "w watt watts вт",
    }
)
# In order of precedence: a "target temperature" is a target.
_ROLES = _meanings(
    {
        "target": "target targets setpoint set sp ref reference desired soll sollwert ziel "
        "consigne cible objetivo consigna alvo obiettivo doel zadana цель уставка 目标 目標 設定",
        "power": "power powers pwr pwm duty dutycycle @ leistung stellgröße puissance potencia "
        "potenza vermogen moc výkon effekt мощность 功率 出力 電力",
        "temperature": "temp temperature temperatures temperatur temperatura temperatuur teplota "
        "температура 温度",
        "time": "time times timestamp datetime elapsed uptime clock epoch zeit zeitstempel temps "
        "heure horodatage tiempo hora tempo tijd czas čas tid время 时间 時間 時刻",
    }
)
# These count only where no column has a plainer title.
_HINTS = _meanings(
    {
        "target": "r",
        "power": "u q output out op mv drive heater heating heizung",
        "temperature": "t y pv actual measured thermistor ist istwert",
        "time": "date datum fecha",
    }
)
_OWNERS = _meanings(
    {
        "other": "fan ambient amb room chamber enclosure cpu mcu host board probe error min max "
        "lüfter raum umgebung ambiante ambiente ventilateur ventilador",
        "bed": "bed b heatbed hotbed plate bett heizbett plateau lit cama mesa piatto letto "
        "стол стола 热床",
        "hotend": "hotend hot nozzle extruder tool e düse buse boquilla extrusor bico ugello "
        "estrusore сопло сопла экструдер 喷嘴",
    }
)
_KNOWN = UNITS | _ROLES | _HINTS | _OWNERS
# German, Chinese and hurried English join words together.
_JOINED = re.compile(
    "|".join(
        sorted(
            (word for word in _ROLES | _OWNERS if len(word) > 3 or not word.isascii()),
            key=lambda word: (-len(word), word),
        )
    )
    + "|^bed|^set"
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp850", "mac_roman")


@dataclass(frozen=True)
class Title:
    """A column's title, and what it says."""

    text: str
    words: tuple[str, ...]
    role: str | None  # time, temperature, power or target
    is_plain: bool  # the role is named, and not just hinted at
    owner: str | None  # hotend, bed or other
    number: str  # the 1 of T1

    def unit(self, role: str) -> str | None:
        """Return the unit that the title names, if it is one that the role can have."""
        units = (UNITS.get(word) for word in reversed(self.words))
        return next((unit for unit in units if unit in UNITS_OF[role]), None)


def words_in(text: str) -> tuple[str, ...]:
    """Split a title at punctuation, at capitals and between joined words."""
    spaced = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200]))
    words: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+|[%@]", spaced):
        words += [word] if word in _KNOWN else _JOINED.sub(r" \g<0> ", word).split()
    return tuple(words)


def understand(text: str) -> Title:
    """Return what a title says about its column."""
    words = words_in(text)
    units = {UNITS[word] for word in words if word in UNITS}
    by_unit = next((role for role, known in UNITS_OF.items() if units & set(known)), None)
    named, hinted = _first(_ROLES, words), _first(_HINTS, words)
    owner = _first(_OWNERS, tuple(w for w in words if w != "min" or named not in (None, "time")))
    if hinted == "target" and not named:
        by_unit = None
    if len(words) == 1 and len(words[0]) == 1 and words[0] not in "s%":
        by_unit = None  # a lone k or d is more often a counter or a PID term than a unit
    strange = any(word not in _KNOWN and not word.isdigit() for word in words)
    if strange and (by_unit == "time" or "%" in units):
        by_unit = None  # "speed (mm/s)" is no time, and "humidity (%)" no power
    role = named or by_unit or hinted or ("temperature" if owner else None)
    # A range, as in "PWM (0-255)", is not a heater's number.
    number = re.search(r"(?:[^\W\d]|@) ?(\d)(?![\d.]| ?[-–])", text)
    return Title(text, words, role, bool(named or by_unit), owner, number[1] if number else "")


def in_best_code_page(line: str) -> str:
    """Decode any bytes that were not UTF-8 with the code page that gives the most sense."""
    if not re.search("[\udc80-\udcff]", line):
        return line
    raw = line.encode("utf-8", "surrogateescape")
    readings = (raw.decode(page, "replace") for page in _CODE_PAGES)
    return max(readings, key=lambda text: sum(len(w) for w in words_in(text) if w in _KNOWN))


def is_bed(name: str) -> bool:
    """Say whether a heater's name is that of a bed."""
    return any(_OWNERS.get(word) == "bed" for word in words_in(name) if word != "b")


def klipper_name(heater: str) -> str:
    """Return what Klipper calls a heater in its statistics, in lower case."""
    name = heater.casefold().split()[-1]
    return {"hotend": "extruder", "bed": "heater_bed"}.get(name, name)


def _first(meanings: dict[str, str], words: tuple[str, ...]) -> str | None:
    found = {meanings[word] for word in words if word in meanings}
    return next((meaning for meaning in meanings.values() if meaning in found), None)
