"""Which of a table's columns hold the time, temperature, power and target of a heater."""

import re
from dataclasses import dataclass, replace

from printer_tuner.logs.samples import Request, listing
from printer_tuner.logs.vocabulary import UNITS_OF, Title, is_bed, understand, words_in

ROLES = "time", "temperature", "power", "target"
_WITH_UNIT = re.compile(r"(.*?)\s*\[([^\[\]]*)\]")
_NAME_THEM = "Choose by title or number: --columns TIME,TEMP,POWER, or columns='TIME,TEMP,POWER'."


@dataclass(frozen=True)
class Column:
    """One column that will be read."""

    index: int
    name: str
    title: Title
    unit: str | None
    unit_was_given: bool = False


def find_columns(header: list[str], request: Request) -> dict[str, Column]:
    """Return the column for each role. Only the time and the target may be absent."""
    titles = [understand(text) for text in header]
    if request.columns:
        return _named(titles, request.columns)
    if not any(header):
        raise ValueError(
            "this table has no header. Give the numbers of its columns of time, temperature, power "
            "and perhaps target, in that order: --columns 1,2,3, say, or columns='1,2,3'."
        )
    titles = _settle_letter_t(titles)
    temperature = _only("temperature", _temperatures(titles, request.heater), titles)
    found = {"temperature": temperature}
    for role in "power", "target":
        partners = _partners(role, titles[temperature], titles)
        if partners or role == "power":
            found[role] = _only(role, partners, titles)
    if times := _plainest([i for i, title in enumerate(titles) if title.role == "time"], titles):
        # Beside a time of day, the elapsed time is the one with a unit.
        found["time"] = _only("time", [i for i in times if titles[i].unit("time")] or times, titles)
    return {role: _column(found[role], titles, role) for role in ROLES if role in found}


def _column(index: int, titles: list[Title], role: str) -> Column:
    title = titles[index]
    return Column(index, listing([title.text]) or f"column {index + 1}", title, title.unit(role))


def _named(titles: list[Title], names: tuple[str, ...]) -> dict[str, Column]:
    columns = {}
    for role, name in zip(ROLES, names, strict=False):
        if not name:
            continue
        index, unit = _index_of(name, titles), None
        if index is None and (parts := _WITH_UNIT.fullmatch(name)):
            index, unit = _index_of(parts[1], titles), understand(parts[2]).unit(role)
            if unit is None:
                known = listing(UNITS_OF[role])
                raise ValueError(f"{parts[2]!r} is no unit of {role}. Use one of {known}.")
        if index is None:
            has = listing(title.text for title in titles if title.text) or f"1 to {len(titles)}"
            raise ValueError(f"no single column is {name!r}; it has {has}. {_NAME_THEM}")
        column = _column(index, titles, role)
        columns[role] = replace(column, unit=unit, unit_was_given=True) if unit else column
    if len({column.index for column in columns.values()}) < len(columns):
        raise ValueError(f"the same column is named twice. {_NAME_THEM}")
    return columns


def _index_of(name: str, titles: list[Title]) -> int | None:
    if name.isdecimal():
        return int(name) - 1 if 1 <= int(name) <= len(titles) else None
    words = words_in(name)
    without_unit = [words_in(re.sub(r"[(\[].*", "", title.text)) for title in titles]
    for matches in (
        [i for i, title in enumerate(titles) if title.text == name],
        [i for i, title in enumerate(titles) if title.words == words],
        [i for i, bare in enumerate(without_unit) if bare == words],
    ):
        if len(matches) == 1:
            return matches[0]
    return None


def _settle_letter_t(titles: list[Title]) -> list[Title]:
    """A lone t is the time, unless another column is."""
    lone = [i for i, title in enumerate(titles) if title.words == ("t",)]
    temperatures = [title for title in titles if title.role == "temperature"]
    if not lone or len(temperatures) < 2 or any(title.role == "time" for title in titles):
        return titles
    time = next((i for i in lone if "t" in titles[i].text), lone[0])
    return [replace(title, role="time") if i == time else title for i, title in enumerate(titles)]


def _temperatures(titles: list[Title], heater: str) -> list[int]:
    every = [i for i, title in enumerate(titles) if title.role == "temperature"]
    kind = heater.casefold()
    if kind not in ("hotend", "bed"):
        found = [i for i in every if set(words_in(heater)) <= set(titles[i].words)]
        if len(found) > 1:
            found = [i for i in found if titles[i].number == understand(heater).number] or found
    else:
        found = [i for i in every if titles[i].owner == kind]
        unowned = [i for i in every if titles[i].owner is None]
        # Beside a bed's column, an unnamed one is the hotend's, but not the other way round.
        if not found and (kind == "hotend" or all(titles[i].owner != "hotend" for i in every)):
            found = unowned
        found = _plainest(found, titles)
        if len({titles[i].number for i in found}) > 1:
            found = [i for i in found if titles[i].number in ("", "0")] or found
    if every and not found:
        names = [titles[i].text for i in every]
        cure = "Use --heater bed, or heater='bed'." if any(map(is_bed, names)) else _NAME_THEM
        raise ValueError(f"it has no temperature for {heater!r}, only {listing(names)}. {cure}")
    return found


def _partners(role: str, temperature: Title, titles: list[Title]) -> list[int]:
    """Return the columns with this role that belong to the same heater as the temperature."""

    def heater_of(title: Title) -> tuple[str, str]:
        return title.owner or "hotend", title.number.lstrip("0")

    every = [i for i, title in enumerate(titles) if title.role == role]
    same = [i for i in every if heater_of(titles[i]) == heater_of(temperature)]
    if temperature.owner == "other":
        same = [i for i in same if _own_words(titles[i]) & _own_words(temperature)]
    if named := [i for i in same if titles[i].owner == temperature.owner]:
        return _plainest(named, titles)
    # A column that names no heater is this one's only if no other heater is without its own.
    served = {heater_of(titles[i]) for i in every if titles[i].owner or titles[i].number}
    rivals = {
        heater_of(title)
        for title in titles
        if title.role == "temperature" and title.owner != "other"
    } - {heater_of(temperature)}
    if rivals - served:
        return []
    return _plainest(
        same or [i for i in every if not (titles[i].owner or titles[i].number)], titles
    )


def _own_words(title: Title) -> set[str]:
    return {word for word in title.words if understand(word).owner == "other"}


def _plainest(indices: list[int], titles: list[Title]) -> list[int]:
    return [i for i in indices if titles[i].is_plain] or indices


def _only(role: str, indices: list[int], titles: list[Title]) -> int:
    if len(indices) == 1:
        return indices[0]
    if indices:
        names = listing(titles[i].text for i in indices)
        raise ValueError(f"the {role} could be any of {names}.\n{_NAME_THEM}")
    names = listing(title.text for title in titles if title.text)
    cure = "If it has none, record the heater's power too. " if role == "power" else ""
    raise ValueError(
        f"no column is clearly the heater's {role}: it has {names}.\n{cure}{_NAME_THEM}"
    )
