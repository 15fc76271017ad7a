"""The keys of an assessment file. The manual explains them."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from whalebook.assessment.shared_catch import MAX_STOCKS
from whalebook.errors import InputError
from whalebook.inference.priors import prior


def _readable(value: Any) -> Any:
    prior(value, "the value")
    return value


PriorText = Annotated[Any, AfterValidator(_readable)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Span = Annotated[list[int], Field(min_length=2, max_length=2)]
MAX_SERIES = 100
T = TypeVar("T")
Several = Annotated[list[T], Field(max_length=MAX_SERIES)]


class Keys(BaseModel):
    """A TOML table in which every key must be known, and no value is converted."""

    model_config = ConfigDict(strict=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_key(cls, table: Any) -> Any:
        known = list(cls.model_fields)
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                close = difflib.get_close_matches(key.lower(), known, n=1)
                hint = f"Did you mean {close[0]}? " if close else ""
                raise ValueError(f"unknown key {key!r}. {hint}The keys here: {', '.join(known)}")
        return table


class Recent(Keys):
    year: int
    prior: PriorText


class Depensation(Keys):
    form: str
    prior: PriorText


class Priors(Keys):
    r_max: PriorText = None
    jabba_r: PriorText = None
    n_recent: Recent | None = None
    k: PriorText = None
    z: PriorText = None
    p_msy: PriorText = None
    initial_status: PriorText = None
    depensation: Depensation | None = None
    process_variance: PriorText = None
    catch_mix: PriorText = None


def _labels(value: Any) -> Any:
    """A header or a sheet that is called 2024 may be written without quotes."""
    if isinstance(value, list):
        return [_labels(item) for item in value]
    return str(value) if type(value) is int else value


def _listed(value: Any) -> Any:
    return _labels(value if isinstance(value, list) else [value])


class LayoutKeys(Keys):
    sheet: Annotated[str | None, BeforeValidator(_labels)] = None
    columns: dict[Name, Annotated[list[str], BeforeValidator(_listed)]] = {}


class TableKeys(LayoutKeys):
    file: str


class CatchTableKeys(TableKeys):
    add_rows: bool = False


# A table that has no heading of its own is a file's name, or { file = ..., sheet = ... }.
_INLINE = BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value)


class SeriesKeys(TableKeys):
    name: Name | None = None


class CatchKeys(CatchTableKeys, SeriesKeys):
    years: Span | None = None
    loss_rate: PriorText = None


class AbundanceKeys(SeriesKeys):
    extra_variance: PriorText = None


class IndexOptions(Keys):
    q: PriorText = None
    extra_variance: PriorText = None
    beta: PriorText = None
    mean_unbiased: bool = False


class IndexKeys(IndexOptions, SeriesKeys):
    covariance: Annotated[TableKeys | None, _INLINE] = None


class FlightKeys(IndexOptions, SeriesKeys):
    residence_mean: float
    residence_sd: float
    season: Span
    simulated_mean: bool = False


class RecaptureKeys(SeriesKeys):
    survival: PriorText
    share: float = 1.0


class JabbaKeys(IndexOptions, LayoutKeys):
    catch: Annotated[CatchTableKeys | None, _INLINE] = None
    cpue: Annotated[TableKeys, _INLINE]
    se: Annotated[TableKeys | None, _INLINE] = None
    use: list[str] | None = None

    @model_validator(mode="after")
    def _share_layout(self) -> "JabbaKeys":
        """A ``sheet`` or ``columns`` under the heading stands for each table's that it suits."""
        for table in filter(None, (self.catch, self.cpue, self.se)):
            for ours, theirs in self.columns.items():
                if ours == "year" or (ours in ("catch", "low", "high")) == (table is self.catch):
                    table.columns.setdefault(ours, theirs)
            table.sheet = table.sheet or self.sheet
        return self


class HeadKeys(Keys):
    name: Name
    unit: Name = "whales"
    first_year: int
    last_year: int
    report_years: Several[int] = []


class StockKeys(Keys):
    abundance: Several[AbundanceKeys] = []
    index: Several[IndexKeys] = []
    flights: Several[FlightKeys] = []
    recaptures: Several[RecaptureKeys] = []
    floor: PriorText = 0
    priors: Priors
    catch: Several[CatchKeys] = []
    jabba: JabbaKeys | None = None


class StockFile(StockKeys, HeadKeys):
    pass


class SectorKeys(CatchKeys):
    name: Name


class GroundKeys(Keys):
    name: Name | None = None
    sectors: list[Name] = Field(min_length=1, max_length=MAX_SERIES)
    stocks: list[Name] | None = None
    shares: dict[Name, float] | None = None


class MemberKeys(StockKeys):
    name: Name
    components: dict[Name, PriorText] = Field({}, max_length=MAX_SERIES)


class SharedFile(HeadKeys):
    stock: list[MemberKeys] = Field(min_length=1, max_length=MAX_STOCKS)
    sectors: Annotated[CatchTableKeys | None, _INLINE] = None
    sector: Several[SectorKeys] = []
    ground: Several[GroundKeys] = []
    leave_out: Several[Name] = []
    catch_mix: PriorText = "uniform(0, 1)"
    within_cvs: float | None = None


_PLAIN_WORDS = {
    "dict_type": "it must be a table of keys: { key = value }",
    "missing": "this key is needed",
    "list_type": "it must be a list: [1, 2] for numbers, a [[double-bracket]] heading for tables",
    "model_type": "it must be a table of keys: { key = value }, or a [heading]",
}


def _worded(fault: Mapping[str, Any]) -> str:
    place = "".join(f" {p + 1}" if isinstance(p, int) else f".{p}" for p in fault["loc"])[1:]
    if fault["type"] == "value_error":
        problem = str(fault["ctx"]["error"]).rstrip(".")
    else:
        default = f"{fault['msg'].replace('Input', 'it', 1)}; got {fault['input']!r:.80}"
        problem = _PLAIN_WORDS.get(fault["type"], default)
    return f"{place}: {problem}." if place else f"{problem}."


def checked(document: Mapping[str, Any]) -> StockFile | SharedFile:
    """The document's keys, or an error that names the first at fault."""
    try:
        return (SharedFile if "stock" in document else StockFile).model_validate(document)
    except ValidationError as error:
        raise InputError(_worded(error.errors()[0])) from None
