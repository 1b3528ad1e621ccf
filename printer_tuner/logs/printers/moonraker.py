"""Moonraker's temperature store: JSON with lists of samples, a second apart."""

import json
from typing import Any

import numpy as np

from printer_tuner.logs.samples import Request, Samples, listing, no_such_heater
from printer_tuner.logs.text import TextFile
from printer_tuner.logs.vocabulary import is_bed, klipper_name

_PERIOD = 1.0
_SAVE_AGAIN = "Save the answer to /server/temperature_store again."


def read_moonraker(file: TextFile, request: Request) -> Samples:
    """Return the wanted heater's samples."""
    stores = _stores(_parsed(file))
    heaters = {name: store for name, store in stores.items() if store.get("powers")}
    if not heaters:
        raise ValueError(f"this JSON has no heater with temperatures and powers. {_SAVE_AGAIN}")
    wanted = klipper_name(request.heater)
    name = next((name for name in heaters if klipper_name(name) == wanted), None)
    if name is None:
        raise no_such_heater(request.heater, heaters)
    y, u, target = (_numbers(heaters[name], key) for key in ("temperatures", "powers", "targets"))
    if len(u) != len(y) or len(target) not in (0, len(y)):
        raise ValueError(f"the lists of {listing([name])} differ in length. {_SAVE_AGAIN}")
    period = request.period or _PERIOD
    rows = np.column_stack(
        [period * np.arange(len(y)), y, u, target if len(target) else y * np.nan]
    )
    notes = [f"Samples were taken as {period:g} s apart."]
    # The store is padded with zeros until Klipper has a reading.
    return Samples(rows[y != 0], "Moonraker store", "klipper", name, is_bed(name), 1.0, notes)


def _parsed(file: TextFile) -> Any:
    file.must_fit_in_memory("JSON")
    text = file.whole()
    try:
        content, end = json.JSONDecoder(parse_int=float).raw_decode(text, max(text.find("{"), 0))
        if "temperatures" not in text[end:]:
            return content
        problem = "holds more than one answer"
    except json.JSONDecodeError as error:
        problem = f"is cut off or damaged at line {error.lineno}, column {error.colno}"
    except RecursionError:
        problem = "is nested too deeply"
    raise ValueError(f"this JSON {problem}. {_SAVE_AGAIN}")


def _stores(content: Any) -> dict[str, dict[str, Any]]:
    """Return each sensor's lists, from inside the wrapper if there is one."""
    if not isinstance(content, dict):
        return {}
    stores = {}
    for name, store in content.items():
        if name.casefold() == "result":
            return _stores(store)
        if name.strip() and isinstance(store, dict):
            stores[name] = {key.casefold(): values for key, values in store.items()}
    return stores


def _numbers(store: dict[str, Any], key: str) -> np.ndarray:
    try:
        values = np.array(store.get(key) or [], dtype=float)  # null becomes NaN
        if values.ndim == 1:
            return values
    except (TypeError, ValueError):
        pass
    raise ValueError(f"its {key} are not a list of numbers. {_SAVE_AGAIN}")
