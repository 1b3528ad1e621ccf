"""Settings as each firmware spells them, and how to enter them without breaking anything."""

import re

from printer_tuner.logs.heater_log import HeaterLog

_SAVED_BLOCK = (
    "Type nothing into or below the #*# SAVE_CONFIG block at the end of the file: one plain line "
    "there makes Klipper ignore the whole block, with the probe's z_offset. Leave the old values "
    "in it, as those above it win."
)
_RELAY = (
    "If a mechanical relay switches this heater, with a click, do not use PID or MPC, as it would "
    "wear the relay out. "
)
_BUILD_OPTION = {"M301": "PIDTEMP", "M304": "PIDTEMPBED", "M309": "PIDTEMPCHAMBER"}
_KEEP = (
    "The setting lasts until the next reset. Once it has proved itself, keep it with M500, which "
    "needs EEPROM_SETTINGS, or else put the line in your start G-code."
)


def pid_settings(firmware: str, log: HeaterLog, gains: tuple[float, float, float]) -> str:
    """Return the G-code line or Klipper's block, addressed to the heater in the log."""
    (command, tool, section), (kp, ki, kd) = _address(log), gains
    if firmware == "klipper":
        return f"[{section}]\ncontrol: pid\npid_Kp: {kp:.2f}\npid_Ki: {ki:.3f}\npid_Kd: {kd:.2f}"
    return f"{command}{tool} P{kp:.2f} I{ki:.3f} D{kd:.2f}"


def pid_instructions(firmware: str, log: HeaterLog) -> str:
    """Say where the result of `pid_settings` goes."""
    command, _, section = _address(log)
    relay = "" if is_hotend(log) else _RELAY
    if firmware == "klipper":
        leftovers = "max_delta, and any options of MPC such as heater_power"
        return relay + _in_section(section, leftovers)
    if firmware == "prusa":
        return (
            "Note the old gains from M503, and send this line. It lasts until the next reset; once "
            "it has proved itself, send M500."
        )
    return relay + (
        f"Note the old gains from M503, and send this line. Marlin must have been built with "
        f"{_BUILD_OPTION[command]}, or it answers 'Unknown command' and nothing changes. {_KEEP}"
    )


def mpc_settings(
    firmware: str, log: HeaterLog, watts: float, C: float, R: float, A: float, F: float
) -> str:
    """Return Marlin's ``M306`` line or Kalico's block. F is the whole loss at full fan."""
    _, tool, section = _address(log)
    if firmware == "marlin":
        return f"M306{tool} P{watts:.2f} C{C:.2f} R{R:.4f} A{A:.4f} F{F:.4f}"
    block = (
        f"[{section}]\ncontrol: mpc\nheater_power: {watts:g}\nblock_heat_capacity: {C:.2f}\n"
        f"sensor_responsiveness: {R:.4f}\nambient_transfer: {A:.4f}"
    )
    return block + (f"\ncooling_fan: fan\nfan_ambient_transfer: {A:.4f}, {F:.4f}" if F > A else "")


def mpc_instructions(firmware: str, log: HeaterLog) -> str:
    """Say where the result of `mpc_settings` goes."""
    if firmware == "marlin":
        return (
            "Marlin must have been built with MPCTEMP in place of PIDTEMP, and F needs "
            f"MPC_INCLUDE_FAN. Note the old constants from M503, and send this line. {_KEEP}"
        )
    return (
        "Only Kalico knows these options: Klipper itself will not start with them. Leave out the "
        "two lines about the fan, if they are given, unless printer.cfg has a [fan] section. "
        + _in_section(_address(log)[2], "pid_Kp, pid_Ki, pid_Kd and max_delta")
    )


def is_hotend(log: HeaterLog) -> bool:
    """Is it a hotend, and not a bed or a chamber?"""
    return _address(log)[0] == "M301"


def _in_section(section: str, leftovers: str) -> str:
    return (
        f"Keep a copy of printer.cfg. Find the [{section}] section that has heater_pin, put these "
        f"options in it, in place of any of the same name, and keep its other lines. But delete "
        f"{leftovers}, if they are there, as an unused option stops the firmware from starting. "
        f"{_SAVED_BLOCK} Then, with no print running, send RESTART."
    )


def _address(log: HeaterLog) -> tuple[str, str, str]:
    """Return Marlin's command, its word for the tool, and Klipper's section."""
    # The titles of a table say nothing about which of a printer's heaters it is.
    name = log.heater if log.firmware else "hotend"
    if log.is_bed:
        return "M304", "", "heater_bed"
    if tool := re.fullmatch(r"(?:extruder|hotend|T)(\d*)", name):
        number = int(tool[1] or 0)
        return ("M301", f" E{number}", f"extruder{number}") if number else ("M301", "", "extruder")
    return "M309", "", f"heater_generic {name.removeprefix('heater_generic ')}"
