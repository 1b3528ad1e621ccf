"""A table gives the same arrays however it was saved, or a message that settles the doubt."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from log_samples import ROWS, assert_is_the_heat_up

from course_lib import read_log


def table(header="time,temp,power", row="{t},{y},{u:.2f}", rows=ROWS):
    lines = [
        row.format(
            t=t, y=y, u=u, r=r, ms=1000 * t, minutes=t / 60, f=1.8 * y + 32, k=y + 273.15,
            percent=100 * u, watts=40 * u, counts=round(255 * u), epoch=1740853207000 + 1000 * t,
            at=datetime(2025, 1, 31, 23, 59, 30) + timedelta(seconds=t),
        )
        for t, y, u, r in rows
    ]  # fmt: skip
    return "\n".join([header, *lines]).lstrip("\n") + "\n"


def continental(text):
    return text.translate(str.maketrans(",.;", ";,;"))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return read_log(tmp_path / "log.csv", **options)

    return read


SAME = {
    "clean": table(),
    "semicolons": continental(table()),
    "sep": "sep=;\n" + continental(table()),
    "tabs": continental(table()).replace(";", "\t"),
    "spaces": table("# Time (s) Temp (C) Power", "{t:4} {y:7} {u:.2f}"),
    "spaces and commas": continental(table()).replace(";", " "),
    "aligned": table("Elapsed time   Nozzle temp   Heater power", "{t:8} {y:12} {u:12.2f}"),
    "markdown": table("| time | temp | power |\n|---|---|---|", "| {t} | {y} | {u:.2f} |"),
    "quoted commas": table('"time","temp","power"', '"{t}";"{y}";"{u:.2f}"')
    .replace(".", ",")
    .replace(";", ","),
    "rows in one cell": table('"time,temp,power"', '"{t},{y},{u:.2f}"'),
    "wrapped titles": table('"Time\n(ms)","Temp\n(°C)",power', "{ms},{y},{u:.2f}"),
    "title": "Hotend test, power at full\nDate,2025-01-31\nTarget,120,Fan,0\n\n" + table(),
    "empty rows": table().replace("\n", "\n,,\n\n"),
    "margin": table(",time,temp,power,", ",{t},{y},{u:.2f},"),
    "index": table(",time,temp,power", "{ms},{t},{y},{u:.2f}"),
    "notes": table("time,note,temp,power", '{t},"fan off,\ndoor shut\0",{y},{u:.2f}'),
    "footer": table() + "Average,70,0.8\nExported by hand\n",
    "header again": table(rows=ROWS[:30]) + table(rows=ROWS[30:]),
    "newest first": table(rows=ROWS[::-1]),
    "doubled rows": table(rows=sorted(ROWS * 2)),
    "swapped rows": table(rows=[*ROWS[:9], ROWS[10], ROWS[9], *ROWS[11:]]),
    "no last newline": table().rstrip(),
    "units in titles": table("t [min],T [°F],Duty (%)", "{minutes},{f},{percent}"),
    "units in a row": table("Time,Temp,Power\nms,K,%", "{ms},{k},{percent}"),
    "units in cells": table(row="{ms} ms,{f:.1f}°F,{percent:.0f} %"),
    "units in names": table("time_ms,tempF,power_pct", "{ms},{f},{percent}"),
    "range in title": table("time,temp,PWM (0-100)", "{t},{y},{percent}"),
    "saturating percent": table(row="{t},{y},{percent:.0f}"),
    "thousands": table("Time (ms),Temp,Power", '"{ms:,}",{y},{u:.2f}'),
    "continental thousands": table("Zeit (ms);Temp;Leistung", "{ms:,};{y};{u:.2f}").translate(
        str.maketrans(",.", ".,")
    ),
    "three decimals": continental(table(row="{t:.3f},{y:.3f},{u:.3f}")),
    "exponents": table(row="{t:e},{y:e},{u:e}"),
    "epoch": table(row="{epoch},{y},{u:.2f}"),
    "clock": table(row="{at:%H:%M:%S},{y},{u:.2f}"),
    "clock, newest first": table(row="{at:%d.%m.%Y %H:%M:%S},{y},{u:.2f}", rows=ROWS[::-1]),
    "minutes and seconds": table(row="{at:%M:%S}.0,{y},{u:.2f}"),
    "ISO": table(row="{at:%Y-%m-%dT%H:%M:%S}+01:00,{y},{u:.2f}"),
    "American": table(row="{at:%m/%d/%Y %I:%M:%S %p},{y},{u:.2f}"),
    "date between spaces": table("time temp power", "{at} {y} {u:.2f}"),
    "date apart": table("Date,Time,Temp,Power", "{at:%d/%m/%Y,%H:%M:%S},{y},{u:.2f}"),
    "other units": table("t,speed (mm/s),humidity %,temp,heater", "{t},60,40,{y},{u:.2f}"),
    "other sensors": table(
        "time,Fan PWM,Room temp,Set temp,Temp,Heater", "{t},0.5,21.0,{r},{y},{u:.2f}"
    ),
}
TITLES = [
    "t,T,u",
    "T,Y,U",
    "time,t,pwm",
    "SECONDS,TEMPERATURE,DUTY",
    "timeStamp,hotendTemp,heaterPower",
    "Time,PV,OP",
    "time,nozzle,output",
    "Zeit,Düsentemperatur,Heizleistung",
    "Temps,Température,Puissance",
    "Tiempo,Temperatura,Potencia",
    "Tijd,Temperatuur,Vermogen",
    "Время,Температура,Мощность",
    "时间,喷嘴温度,功率",
]


@pytest.mark.parametrize("name", SAME)
def test_ways_to_save_a_table(read, name):
    log = read(SAME[name])
    assert_is_the_heat_up(log)
    assert (log.firmware, log.is_bed) == (None, False)


@pytest.mark.parametrize("header", TITLES)
def test_titles(read, header):
    assert_is_the_heat_up(read(table(header)))


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp1252", "Temps,Température (°F),Puissance"),
        ("cp850", "Zeit,Düse (°F),Leistung"),
        ("mac_roman", "time,temp (°F),power"),
        ("cp1251", "Время,Температура (°F),Мощность"),
        ("gbk", "时间,温度 (℉),功率"),
    ],
)
def test_code_pages(read, encoding, header):
    assert_is_the_heat_up(read(table(header, "{t},{f},{u:.2f}"), encoding))


def test_every_cut_of_a_last_row_is_right_or_left_out(read):
    last = "60,0.05,109.5"
    for end in range(1, len(last) + 1):
        log = read(table("time,power,temp", "{t},{u:.2f},{y}") + last[:end])
        assert len(log.t) == 60 + (end == len(last))
        assert ("cut off" in log.description) == (end < len(last))


@pytest.mark.parametrize(
    "header",
    [
        "time,bed temp,bed target,bed power,hotend temp,hotend target,hotend power",
        "time,bed_temp,bed_target,bed_pwm,temp,target,pwm",
        "time,B,B target,B@,T,T target,@",
    ],
)
def test_hotend_and_bed_side_by_side(read, header):
    text = table(header, "{t},60.0,60,0.25,{y},{r},{u:.2f}")
    hotend, bed = read(text), read(text, heater="bed")
    assert_is_the_heat_up(hotend)
    assert (hotend.target[0], hotend.is_bed) == (120, False)
    assert (bed.y[0], bed.u[0], bed.target[0], bed.is_bed) == (60, 0.25, 60, True)


DOUBTS = [
    (table("temp,power", "{y},{u:.2f}"), "no column of times.*--period", {"period": 1}),
    (table(row="{at:%d/%m/%Y %H:%M},{y},{u:.2f}"), "no seconds.*--period", {"period": 1}),
    (table(row="{at:%H:%M},{y},{u:.2f}"), "no seconds.*--period", {"period": 1}),
    (table(row="{ms},{y},{u:.2f}"), r'--columns "1\[ms\],2,3"', {"columns": "1[ms],2,3"}),
    (table(row="{minutes},{y},{u:.2f}"), r"1\[min\]", {"columns": "time [min],temp,power"}),
    (table(row="{t},{k},{u:.2f}"), r"kelvin.*2\[K\]", {"columns": "1,2[K],3"}),
    (table(row="{t},{y},{watts}"), "percent, counts or watts.*--full-power", {"full_power": 40}),
    (table("time,temp,P (W)", "{t},{y},{watts}"), "watts.*--full-power", {"full_power": 40}),
    (table("time,temp,power (kW)"), "'kw'.*--full-power", {"full_power": 1}),
    (table("time,temp,power %"), "percent or a fraction", {"full_power": 1}),
    (table(""), "no header.*--columns", {"columns": [1, 2, 3]}),
    (table("", "{y},{u:.2f}"), "no header", {"columns": [None, 1, 2], "period": 1}),
    (table("aa,bb,cc"), "it has aa, bb, cc.*--columns", {"columns": "AA,bb,cc"}),
    (table("time,T1,T2,Q1,Q2", "{t},20,{y},0,{u:.2f}"), "any of T1, T2", {"heater": "T2"}),
    (table("time,bed temp,power"), "--heater bed", {"heater": "bed"}),
    (table("time,hotend,bed,power", "{t},{y},20,{u:.2f}"), "power", {"columns": "1,2,4"}),
]


@pytest.mark.parametrize(("text", "message", "cure"), DOUBTS, ids=lambda value: str(value)[:25])
def test_a_doubt_is_refused_and_its_option_settles_it(read, text, message, cure):
    with pytest.raises(ValueError, match=re.compile(message, re.DOTALL)) as refusal:
        read(text)
    assert len(str(refusal.value).splitlines()) <= 2
    assert_is_the_heat_up(read(text, **cure))


def test_counts_and_steps(read):
    log = read(table(row="{t},{y},{counts}"))
    assert_is_the_heat_up(log, counts=255)
    assert "Full power was taken as 255" in log.description
    log = read(table(row="{t},{y},100"))
    assert log.u.min() == 1
    assert "Full power was taken as 100" in log.description
    for level in 50, 127:  # a step test may stop anywhere on any scale
        with pytest.raises(ValueError, match="--full-power"):
            read(table(row=f"{{t}},{{y}},{level}"))


def test_missing_cells_are_skipped_and_counted(read):
    log = read(table().replace("\n5,32.5,", "\n5,n/a,").replace("\n7,35.5,1.00", "\n7,35.5,"))
    assert log.t[:7].tolist() == [0, 1, 2, 3, 4, 6, 8]
    assert "skips 2 samples" in log.description


def test_a_change_to_summer_time_is_no_gap(read):
    stamps = [f"01:59:{30 + t}+01:00" if t < 30 else f"03:00:{t - 30:02}+02:00" for t in range(60)]
    rows = [f"2025-03-30 {at},{y},{u}" for at, (_, y, u, _) in zip(stamps, ROWS, strict=True)]
    assert_is_the_heat_up(read("\n".join(["time,temp,power", *rows, ""])))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("time,temp", "{t},{y}"), "record the heater's power"),
        (table().replace("32.5", "hot"), "line 7 has 'hot' for the temperature"),
        (table().replace("\n5,", "\n#REF!,"), "line 7 has '#REF!' for the time"),
        (table().replace(".", ","), "line 2 has 5 cells"),
        (table() + table("time,power,temp"), "line 62 starts a table with other columns"),
        (table(row="{t},{y},{u}\n{t},200,0"), "several heaters"),
        (table(row="{t},{y},{u}\n{t}.5,200,0"), "several heaters"),
        (table(rows=[ROWS[i] for i in np.random.default_rng(0).permutation(60)]), "Sort the rows"),
        (table(row="{t},{y},-{u}"), "cannot cool"),
        (table("time,temp (C),power", "{t},{ms},{u}"), "impossible"),
        (table("time,temp (C),power", "{t},{y} °F,{u}"), "one unit"),
        (table(rows=[]), "header but no rows"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
