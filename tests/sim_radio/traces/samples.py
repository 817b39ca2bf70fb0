"""One set of gains, and ways to write it down."""

import numpy as np

USERS = ["a", "b", "c"]
GAIN_DB = np.random.default_rng(0).uniform(-70, -45, (12, 3)).round(2)
TIME_S = np.arange(12) / 2
COEFFICIENTS = 10 ** (GAIN_DB / 20) * np.exp(1j * np.arange(36).reshape(12, 3))


def wide(header, row, values=GAIN_DB):
    """`row` may use {a} {b} {c}, the frame's number {i}, and its time in {s} and {ms}."""
    rows = [
        row.format(a=a, b=b, c=c, i=i, s=i / 2, ms=500 * i, back=11 - i)
        for i, (a, b, c) in enumerate(values.tolist())
    ]
    return "\n".join(filter(None, [header, *rows])) + "\n"


def long(header, row, users=USERS):
    """`row` may use {user} {gain}, the row's number {n}, the frame's {i}, and its time {s}."""
    rows = [
        row.format(user=user, gain=GAIN_DB[i, place], i=i, s=i / 2, n=3 * i + place)
        for i in range(12)
        for place, user in enumerate(users)
    ]
    return "\n".join(filter(None, [header, *rows])) + "\n"


def upside_down(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)]) + "\n"


WIDE = wide("time_s,a,b,c", "{s},{a},{b},{c}")
LONG = long("time_s,user,rssi", "{s},{user},{gain}")
