"""estimate(), whose keywords are the command's options."""

from __future__ import annotations

import itertools
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from . import _core
from ._model import Model, number_as_text
from ._report import Report

if TYPE_CHECKING:
    import pandas

Value: TypeAlias = float | str
"""A number, or arithmetic as in a model, such as "6.5 d"."""
Path: TypeAlias = str | os.PathLike[str]


_FLAGS = frozenset({"explain", "rank"})


class Progress(NamedTuple):
    seconds: float
    transitions: int
    rel_error: float
    seconds_left: float | None


def _text(value: object) -> str:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return number_as_text(value) if isinstance(value, numbers.Real) else str(value)


def _texts(values: object) -> list[str]:
    """Of one value, or of several."""
    if values is None:
        return []
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [_text(values)]
    return [_text(value) for value in itertools.islice(values, _core.MOST_CASES + 1)]


def _pairs(keyword: str, given: Mapping[str, Any] | None) -> Iterable[tuple[str, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise _core.InputError(f"{keyword}: give a dictionary, whose keys name parameters")
    return (given or {}).items()


def _is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, numbers.Real) and math.isnan(cell))


def _rows_of_frame(frame: Any) -> Iterable[Mapping[str, object]]:
    if not frame.columns.is_unique:
        raise _core.InputError("cases: a column is there twice; keep one")
    if str(frame.index.name).lower() == "case":
        frame = frame.reset_index()
    frame = frame.head(_core.MOST_CASES + 1)
    rows: list[dict[str, object]] = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return rows


def _table(cases: Any) -> tuple[list[str], list[tuple[str, list[str]]]]:
    given = _rows_of_frame(cases) if hasattr(cases, "columns") else cases
    rows = list(itertools.islice(given, _core.MOST_CASES + 1))
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise _core.InputError("cases: give a dictionary for each case, a DataFrame, or the path of a CSV file")
    if len(rows) > _core.MOST_CASES:
        raise _core.InputError(f"cases: there are more than {_core.MOST_CASES}; split them")
    names = list(dict.fromkeys(name for row in rows for name in row))
    labels = [name for name in names if str(name).strip().lower() == "case"]
    columns = [name for name in names if name not in labels]

    def cells(row: Mapping[str, object], keys: list[str]) -> list[str]:
        return ["" if _is_blank(row.get(key)) else _text(row[key]) for key in keys]

    return [str(name) for name in columns], [("".join(cells(row, labels)), cells(row, columns)) for row in rows]


def _range(ends: object) -> str:
    return "..".join(_texts(ends))


def estimate(
    model: Model,
    measures: str | Iterable[str] = (),
    *,
    time: Value | Iterable[Value] | None = None,
    set: Mapping[str, Value] | None = None,
    wrt: str | Iterable[str] | None = None,
    explain: bool = False,
    rank: bool = False,
    cases: Iterable[Mapping[str, Value | None]] | pandas.DataFrame | Path | None = None,
    sweep: Mapping[str, Iterable[Value]] | None = None,
    uncertainty: int | None = None,
    solve: str | Mapping[str, tuple[Value, Value]] | None = None,
    target: Value | None = None,
    rel_error: float | None = None,
    confidence: float | None = None,
    samples: int | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    method: str | None = None,
    engine: str | None = None,
    bias: float | None = None,
    candidate_rate: float | None = None,
    branches: int | None = None,
    importance: str | None = None,
    thresholds: Iterable[float] | None = None,
    splits: int | Iterable[int] | None = None,
    dialect: str | None = None,
    backend: str | None = None,
    threads: int | None = None,
    vector_target: str | None = None,
    devices: int | Iterable[int] | None = None,
    checkpoint: Path | None = None,
    report: Path | None = None,
    on_progress: Callable[[Progress], bool | None] | None = None,
) -> Report:
    """Estimates the measures, by default unavailability, MTTF and the mean of each reward.

    A reward's measures are spelt "mean:NAME", "total:NAME", and "p1:NAME" to "p99:NAME". Its `target` is a ceiling,
    unless it is given as "at least VALUE".

    Each keyword means what the option of that name means to `nines run`. `on_progress` is called several times a
    second, and may return False to end the run with what there is. Other threads run meanwhile, and Ctrl-C raises
    KeyboardInterrupt. Bad input raises InputError.
    """
    options = dict(locals())
    if not isinstance(model, Model):
        raise _core.InputError("the model is no nines.Model; read one with nines.load or nines.loads")
    for special in ("model", "measures", "set", "cases", "sweep", "solve", "on_progress"):
        del options[special]
    options["measure"] = measures
    options["set"] = [f"{name}={_text(value)}" for name, value in _pairs("set", set)]
    options["sweep"] = [f"{name}={','.join(_texts(values))}" for name, values in _pairs("sweep", sweep)]
    ranges = [solve] if isinstance(solve, str) else [f"{name}={_range(ends)}" for name, ends in _pairs("solve", solve)]
    if len(ranges) > 1:
        raise _core.InputError("solve: it finds one parameter; name just one")
    options["solve"] = ranges
    is_file = isinstance(cases, str | os.PathLike)
    options["cases"] = cases if is_file else None
    columns, rows = ([], []) if is_file or cases is None else _table(cases)

    arguments = ["run", "-"]
    for keyword, value in options.items():
        option = "--" + keyword.replace("_", "-")
        if keyword in _FLAGS:
            arguments += [option] if value else []
        else:
            arguments += [word for text in _texts(value) for word in (option, text)]

    def tell(seconds: float, transitions: int, error: float, seconds_left: float | None) -> bool | None:
        return on_progress(Progress(seconds, transitions, error, seconds_left)) if on_progress else None

    return Report(_core.run(model._model, arguments, columns, rows, tell))
