"""The likelihood that the Cormack-Jolly-Seber and POPAN models share, and its gradient.

Arrays run over group, hidden class and occasion. The chance of a history in one class is a
product of powers of seven terms, so its log is a matrix product (see `_powers`).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit, logit

from whalebook import checks
from whalebook.arrays import Array
from whalebook.errors import InputError
from whalebook.recapture.formulas import OWN_NAMES, Covariates, by_occasion, design, names_in
from whalebook.recapture.histories import Histories, group_codes, require_histories
from whalebook.recapture.rates import Rate

MAX_PARAMETERS = 600
MAX_MIXED = 20_000  # distinct histories, with hidden classes
TINY = 1e-12  # keeps log(0) and 0/0 out of terms whose power is zero

# Starts for two classes: the logits of their capture about the mean, and the first one's share.
_MIXTURES = ((-0.7, 0.7, 0.5), (-2.0, 0.3, 0.15), (-0.3, 2.0, 0.85))


class Evaluation(NamedTuple):
    """What the model makes of the histories at one set of parameters."""

    log_likelihood: float
    gradient: Array
    missed: Array  # by group and occasion: the animals alive but not seen, given the histories
    never_seen: float


def _carry(factor: Array, added: Array) -> Array:
    """Solve ``y[t + 1] = factor[t] * y[t] + added[t + 1]``, in strides that double."""
    y, reach, stride = added.copy(), factor[..., :-1], 1
    while stride < y.shape[-1]:
        y[..., stride:] += reach * y[..., :-stride]
        reach = reach[..., stride:] * reach[..., :-stride]
        stride *= 2
    return y


def _carry_back(factor: Array, added: Array) -> Array:
    """Solve ``y[t] = factor[t] * y[t + 1] + added[t]``."""
    return _carry(_previous(factor)[..., ::-1], added[..., ::-1])[..., ::-1]


def _next(values: Array) -> Array:
    moved = np.zeros(values.shape)
    moved[..., :-1] = values[..., 1:]
    return moved


def _previous(values: Array) -> Array:
    moved = np.zeros(values.shape)
    moved[..., 1:] = values[..., :-1]
    return moved


def _powers(seen: np.ndarray, removed: np.ndarray) -> np.ndarray:
    """By history, term and occasion: whether the term is a factor of the history's chance."""
    t = np.arange(seen.shape[1])
    first, last = seen.argmax(axis=1)[:, None], t[-1] - seen[:, ::-1].argmax(axis=1)[:, None]
    again, released, between = last > first, ~removed[:, None], (t > first) & (t < last)
    terms = [
        (t == first) & ~again & ~released,  # found
        (t == first) & ~again & released,  # found, and never seen again
        (t == first) & again,  # found, and alive on the next occasion
        between,  # survived a later gap
        (t > first) & seen,  # seen again
        between & ~seen,  # missed
        (t == last) & again & released,  # never seen after a later sighting
    ]
    return np.stack(terms, axis=1)


class JollySeber:
    """Either model, given its formulas: with none for entry, first sightings are taken as given."""

    def __init__(
        self,
        histories: Histories,
        formulas: dict[str, str],
        covariates: Covariates | None = None,
        classes: int = 1,
    ) -> None:
        self.names = {rate: names_in(rate, text) for rate, text in formulas.items()}
        self.classes = checks.whole_number("classes", classes, 1, 2)
        require_histories(histories).require_recaptures()
        self.histories, self.formulas, self.is_open = histories, formulas, "entry" in formulas
        self.covariates = covariates
        split = any("group" in names for names in self.names.values())
        self.groups, self.codes = group_codes(histories, split)
        self.shape = (len(self.groups), self.classes, len(histories.times))
        gaps = np.diff(histories.times)
        # Survival is held over the mean gap, so the search does not depend on the unit of time.
        self.mean_gap, self.gaps = float(gaps.mean()), gaps / gaps.mean()
        self.shortest = float(self.gaps.min())
        self.unit = len(histories) / self.shape[0] / self.shape[2]  # of the numbers entering
        self.rates: dict[str, Rate] = {}
        self.size = 0
        self._add_rates()
        self.powers, self.weights = self._tabulate()
        self.powers_by_term = self.powers.T.tocsr()

    def _design(self, rate: str, kinds: list[str], label: str, needed: slice) -> pd.DataFrame:
        """The design matrix of a rate, indexed by group, kind of animal and occasion."""
        own = [name for name in OWN_NAMES if name != "transient" or rate == "survival"]
        times = self.histories.occasions
        known = by_occasion(rate, self.names[rate], own, self.covariates, times, times[needed])
        levels = [self.groups, kinds, known.index]
        group, kind, time = codes = np.indices([len(level) for level in levels]).reshape(3, -1)
        cells = known.iloc[time].reset_index(drop=True)
        cells["group"] = pd.Categorical.from_codes(group, self.groups)
        cells["transient"] = kind.astype(float)
        labels = pd.MultiIndex(levels, codes, names=["group", label, "time"])
        return design(rate, self.formulas[rate], cells).set_axis(labels)

    def _add_rates(self) -> None:
        groups = len(self.groups)

        def add(name: str, design: pd.DataFrame, *shape: int, **options: float) -> None:
            if min(design.shape) + self.size > MAX_PARAMETERS:
                raise InputError(f"The model is past the limit of {MAX_PARAMETERS} parameters.")
            self.rates[name] = Rate(design, shape, self.size, **options)  # type: ignore[arg-type]
            self.size = self.rates[name].place.stop

        stages = ["later", "first"] if "transient" in self.names["survival"] else ["later"]
        survival = self._design("survival", stages, "stage", slice(-1))
        if len(stages) == 2 and not self.is_open and len(self.gaps) > 1:
            # In the first interval every animal is new, so later survival has no value of its own.
            survival.iloc[:: 2 * len(self.gaps)] = survival.to_numpy()[1 :: 2 * len(self.gaps)]
        add("survival", survival, groups, len(stages), -1, span=self.mean_gap)
        kinds = ["low", "high"][: self.classes]
        capture = self._design("capture", kinds, "class", slice(0 if self.is_open else 1, None))
        if self.classes == 2:
            capture["class[T.high]"] = capture.index.get_level_values("class") == "high"
            add("share", pd.DataFrame([1]), 1)
        add("capture", capture, groups, self.classes, -1)
        if self.is_open:
            entry = self._design("entry", ["all"], "kind", slice(1, None))
            each_group = np.eye(groups)
            if "group" not in self.names["entry"] and groups > 1:
                columns = [f"group[{group}]:{name}" for group in self.groups for name in entry]
                blocks = np.kron(each_group, entry[: len(self.gaps)])
                entry = pd.DataFrame(blocks, entry.index, columns)
            add("entry", entry, groups, 1, -1, is_number=True)
            add("initial", pd.DataFrame(each_group), groups, 1, 1, is_number=True)
            if len(stages) == 2:  # the share of the first occasion's animals that has just come
                add("newcomers", pd.DataFrame(each_group), groups, 1, 1)

    def _tabulate(self) -> tuple[sparse.csr_array, Array]:
        """The powers of each distinct history, and how many animals have it.

        With one class the log-likelihood is linear in the powers, so one row holds their sum.
        """
        blocks, weights = [], []
        for group in range(len(self.groups)):
            rows = np.column_stack([self.histories.seen, self.histories.removed])
            rows = rows[self.codes == group]
            if self.classes == 1:
                parts = np.array_split(rows, len(rows) // MAX_MIXED + 1)
                powers = np.sum([_powers(p[:, :-1], p[:, -1]).sum(axis=0) for p in parts], axis=0)
                weights += [1]
            else:
                rows, counts = np.unique(rows, axis=0, return_counts=True)
                weights += counts.tolist()
                if len(weights) > MAX_MIXED:
                    raise InputError(f"classes=2 is limited to {MAX_MIXED:,} distinct histories.")
                powers = _powers(rows[:, :-1], rows[:, -1])
            blocks.append(sparse.csr_array(powers.reshape(-1, 7 * self.shape[2]), dtype=float))
        return sparse.block_diag(blocks, format="csr"), np.array(weights, float)

    def starts(self) -> list[Array]:
        """Where to start the search. A mixture often has several peaks, so it gets several."""
        seen, first, _, known = self.histories.tallies()
        p = np.clip((seen - first).sum() / (known - first).sum(), 0.05, 0.9)
        initial = (first[0] + 1) / p / len(self.groups) / self.unit
        guesses = {"survival": 0.8, "capture": p, "entry": 0.5 / p, "initial": initial}
        guesses["newcomers"] = 0.5
        mixtures = [
            {"capture": expit(logit(p) + np.array([[low], [high]])), "share": share}
            for low, high, share in _MIXTURES
        ]
        return [
            np.hstack([rate.parameters((guesses | own)[name]) for name, rate in self.rates.items()])
            for own in (mixtures if self.classes == 2 else [{}])
        ]

    def values(self, x: Array) -> dict[str, Array]:
        """Each rate by cell. The class that is harder to see comes first."""
        values = {name: rate.at(x)[0][rate.grid] for name, rate in self.rates.items()}
        if values["capture"][:, 0].sum() > values["capture"][:, -1].sum():
            values |= {"capture": values["capture"][:, ::-1], "share": 1 - values["share"]}
        return values

    def entrants(self, values: dict[str, Array]) -> Array:
        """The expected number that is first present on each occasion, by group."""
        return self.unit * np.concatenate([values["initial"], values["entry"] * self.gaps], axis=2)

    def evaluate(self, x: Array, tilt: Array | float = 1.0) -> Evaluation:
        """Run the sums forward for the likelihood, then backward for its derivatives.

        ``tilt`` multiplies the chance of a miss on each occasion. As a function of its logs, the
        log-likelihood generates the cumulants of the numbers missed: its slope is their mean, and
        the slope of that is their covariance.
        """
        found = {name: rate.at(x) for name, rate in self.rates.items()}
        values = {name: found[name][0][rate.grid] for name, rate in self.rates.items()}
        share = np.append(values["share"], 1 - values["share"])[:, None] if "share" in found else 1

        # A transient leaves once, however long the gap, so the first rate covers the shortest.
        survival = (values["survival"] + TINY) / (1 + TINY)
        later, first = survival[:, :1], survival[:, -1:]
        phi, phi_first, p = np.zeros((3, *self.shape))
        phi[..., :-1] = later**self.gaps
        phi_first[..., :-1] = phi[..., :-1] * (first / later) ** self.shortest
        p[..., -values["capture"].shape[2] :] = values["capture"]
        q = (1 - p) * tilt
        onward = phi * _next(q)
        chi = _carry_back(onward, 1 - phi)
        unseen_after = _next(q * chi)

        # The animals not yet seen: just arrived or already there, and those that live on.
        if self.is_open:
            entrants = self.entrants(values)
            new, stayed = share * entrants, np.zeros(self.shape)
            stayed[..., :1] = new[..., :1] * (1 - values.get("newcomers", 1))
            new -= stayed
            old = _carry(q * phi, stayed + _previous(q * phi_first * new))
            unmarked, living_on, finding = new + old, new * phi_first + old * phi, p
        else:
            unmarked = np.ones(self.shape) * share
            living_on, finding = unmarked * phi_first, np.ones(1)
        once = finding * (unmarked - living_on + living_on * unseen_after)
        terms = np.array([finding * unmarked, once, finding * living_on, phi, p, q, chi])
        terms = np.maximum(terms, 0) + TINY
        total, powers = self._mix(np.log(terms))

        d_found, d_once, d_living, d_phi, d_p, d_q, d_chi = powers / terms
        d_found += d_once
        d_living += d_once * (unseen_after - 1)
        d_after = d_once * finding * living_on
        d_chi = _carry(onward, d_chi + q * _previous(d_after))
        d_phi += d_chi * (unseen_after - 1)
        d_q += chi * _previous(d_after + d_chi * phi)
        d: dict[str, Array] = {}
        if self.is_open:
            never_seen = float((q * (unmarked - living_on)).sum())
            total += never_seen - entrants.sum()
            d_p += unmarked * d_found + living_on * d_living
            d_unmarked, d_living = p * d_found + q, p * d_living - q
            d_old = _carry_back(q * phi, d_unmarked + phi * d_living)
            d_q += unmarked + living_on * (_next(d_old) - 1)
            d_living += q * _next(d_old)
            d_phi += old * d_living
            d_first, d_new = new * d_living, d_unmarked + phi_first * d_living - 1
            advantage = d_new[..., :1] - (d_old[..., :1] - 1)  # of arriving over being there
            d_new[..., :1] -= advantage * (1 - values.get("newcomers", 1))
            d["newcomers"] = (advantage * share * entrants[..., :1]).sum(axis=1)
            d_share, d_entrants = d_new * entrants, self.unit * (d_new * share).sum(axis=1)
            d["initial"], d["entry"] = d_entrants[:, 0], d_entrants[:, 1:] * self.gaps
        else:
            never_seen, d_first = 0.0, unmarked * d_living
            d_share = d_found + phi_first * d_living

        d["share"] = np.array(d_share[:, 0].sum() - d_share[:, -1].sum())
        d["capture"] = (d_p - d_q * tilt)[..., -values["capture"].shape[2] :]
        d_log_first = (d_first * phi_first).sum(axis=1)[:, :-1]
        d_logs = np.zeros(survival.shape)
        d_logs[:, 0] = (d_phi * phi).sum(axis=1)[:, :-1] * self.gaps
        d_logs[:, 0] += d_log_first * (self.gaps - self.shortest)
        d_logs[:, -1] += d_log_first * self.shortest
        d["survival"] = d_logs / survival
        slopes = [rate.gradient(d[name], found[name][1]) for name, rate in self.rates.items()]
        return Evaluation(total, np.concatenate(slopes), (q * d_q).sum(axis=1), never_seen)

    def _mix(self, log_terms: Array) -> tuple[float, Array]:
        """The log chance of the histories, and each term's power, shared out among the classes."""
        groups, classes, occasions = self.shape
        logs = log_terms.transpose(2, 1, 0, 3).reshape(classes, -1)
        by_class = np.array([self.powers @ row for row in logs])
        either = by_class[0] if classes == 1 else np.logaddexp(*by_class)
        animals = self.weights * np.exp(by_class - either)
        powers = np.array([self.powers_by_term @ row for row in animals])
        by_term = powers.reshape(classes, groups, -1, occasions).transpose(2, 1, 0, 3)
        return float(self.weights @ either), by_term
