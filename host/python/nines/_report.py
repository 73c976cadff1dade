"""What a run found, under the names that it has in JSON."""

from __future__ import annotations

import html
import io
import json
import math
import re
from typing import TYPE_CHECKING, Any

from . import _core

if TYPE_CHECKING:
    import pandas

_TEXT_COLUMNS = r"model|case|(solution_)?parameter(_\d+)?|value(_\d+)?|wrt|warnings|cause|drivers|unit"
_NUMBERS = frozenset({"estimate", "std_error", "lower", "upper", "value"})


class Record:
    """An object of the JSON, whose keys are its attributes. A number that the run could not give is NaN."""

    def __init__(self, fields: dict[str, Any]) -> None:
        for key, value in fields.items():
            setattr(self, key, math.nan if value is None and key in _NUMBERS else value)

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and vars(self) == vars(other)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in vars(self).items())})"

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


class Result(Record):
    """One measure, or one derivative, of one case."""

    measure: str
    time: float | None
    wrt: str | None
    method: str
    estimate: float
    std_error: float
    lower: float
    upper: float
    samples: int
    converged: bool
    warnings: list[str]
    unit: str | None = None
    elasticity: float | None = None
    case: str | None = None
    sweep: Record | None = None
    sweeps: list[Record] | None = None
    spread: Record | None = None
    drivers: list[Record] | None = None
    target_status: str | None = None


class Report(Record):
    """The results of a run or of a study. It prints as the command's table, and draws itself in a notebook."""

    model: str
    time_unit: str
    backend: str
    device: str
    choice: str
    seed: int
    confidence: float
    transitions: int
    seconds: float
    results: list[Result]
    warnings: list[str]
    causes: list[Record] | None = None
    ranking: list[Record] | None = None
    losses: list[Record] | None = None
    target: float | None = None
    target_is_floor: bool = False
    solution: Record | None = None

    def __init__(self, study: _core.Study) -> None:
        read = json.loads(study.to_json(), object_hook=lambda one: (Result if "std_error" in one else Record)(one))
        super().__init__(vars(read))
        self._study = study

    @property
    def converged(self) -> bool:
        """Whether every result is as accurate as asked, and can be trusted."""
        return self._study.converged()

    def to_json(self) -> str:
        return self._study.to_json()

    def to_csv(self) -> str:
        return self._study.to_csv()

    def to_html(self) -> str:
        """A page that needs no scripts and no network."""
        return self._study.to_html()

    def to_pandas(self) -> pandas.DataFrame:
        """The CSV's rows and columns."""
        import pandas

        text = self.to_csv()
        names = [name for name in text.partition("\n")[0].split(",") if re.fullmatch(_TEXT_COLUMNS, name)]
        frame = pandas.read_csv(
            io.StringIO(text),
            dtype=dict.fromkeys(names, str),
            keep_default_na=False,
            na_values=[""],
            converters=dict.fromkeys(("estimate", "std_error", "lower", "upper"), lambda cell: float(cell or "nan")),
        )
        for name in names:  # without the apostrophe that keeps a spreadsheet from running a formula
            frame[name] = frame[name].fillna("").str.replace(r"^'(?= *[=+@-])", "", regex=True)
        return frame

    def __repr__(self) -> str:
        return self._study.to_table()

    def _repr_html_(self) -> str:
        # In a frame, so that its style leaves the notebook's alone.
        page = html.escape(self.to_html())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:36rem;border:0;resize:vertical"></iframe>'
