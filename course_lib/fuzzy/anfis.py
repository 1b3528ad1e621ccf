"""ANFIS: a Takagi–Sugeno fuzzy system that learns its sets and rules from examples (lesson 10).

μ = exp(−½·((x − c)/σ)²)    layer 1, for each set of each input
w = Π μ,  s = w / Σ w       layers 2 and 3, for each rule
ŷ = Σ s·(p·x + q)           layers 4 and 5
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from course_lib.arguments import non_negative, single, whole
from course_lib.fuzzy.examples import examples, label_scale, query
from course_lib.parts import Part, checked

MAX_RULES = 500
_FIRST_STEP = 0.05  # centres move in ranges of their input, and widths by factors
_LONGEST_STEP = 0.3
_HALVINGS = 10  # of a step that fails to lower the loss, before the epoch gives up


@dataclass(frozen=True, repr=False, eq=False)
class Sugeno:
    """Gaussian sets, and one rule for each combination of them. Call it on inputs.

    Attributes
    ----------
    centres, widths
        The premises, of shape (inputs, sets), in the unit of each input.
    consequents
        Shape (rules, inputs + 1, outputs): each rule's slopes, and then its constant. The rules
        are in the order in which the last input's set changes fastest.

    Examples
    --------
    >>> flat_lines = np.array([[[0], [10]], [[0], [20]]])
    >>> Sugeno(np.array([[0, 2]]), np.array([[1, 1]]), flat_lines)([1])
    array([15.])
    """

    centres: np.ndarray
    widths: np.ndarray
    consequents: np.ndarray

    def shares(self, x: ArrayLike) -> np.ndarray:
        """Layers 1 to 3: return each rule's share of the say, with the rules on the last axis."""
        # Logarithms turn the product into a sum, and keep the shares defined far from every set.
        log_mu = -0.5 * self._distances(x) ** 2
        log_w = np.tensordot(log_mu, self._named_sets(), 2)
        return softmax(log_w, axis=-1)  # w / Σ w

    def proposals(self, x: ArrayLike) -> np.ndarray:
        """Return what each rule's straight line says, with shape (..., rules, outputs)."""
        return np.tensordot(_with_one(query(x, len(self.centres))), self.consequents, (-1, 1))

    def __call__(self, x: ArrayLike) -> np.ndarray:
        """Return the outputs for x. Both have their components on the last axis."""
        return np.sum(self.shares(x)[..., None] * self.proposals(x), axis=-2)

    def gradient(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the slopes of the mean squared residual along the centres and along the widths."""
        y_hat, z = self(x), self._distances(x)
        # A rule that gains strength pulls the output towards its own proposal f: s·(f − ŷ).
        pull = self.shares(x)[..., None] * (self.proposals(x) - y_hat[:, None])
        by_log_w = 2 / y_hat.size * np.einsum("nro,no->nr", pull, y_hat - np.c_[y])
        by_centre = np.tensordot(by_log_w, self._named_sets(), (1, 2)) * z / self.widths
        return by_centre.sum(axis=0), (by_centre * z).sum(axis=0)

    def _distances(self, x: ArrayLike) -> np.ndarray:
        return (query(x, len(self.centres))[..., None] - self.centres) / self.widths

    def _named_sets(self) -> np.ndarray:
        """Return the array whose entry (i, k, rule) says if the rule names set k of input i."""
        inputs, sets = self.centres.shape
        return np.indices([sets] * inputs).reshape(inputs, 1, -1) == np.arange(sets)[:, None]


@checked(ridge=non_negative, seed=whole, sets=lambda name, value: whole(name, value, least=1))
class ANFIS(Part):
    """An adaptive neuro-fuzzy inference system (Jang, 1993). Fit it, then call it on inputs.

    Each epoch moves the sets one step downhill and solves for the rules by least squares. The
    centres stay within the range of the examples, where a set can still be given a name. Inputs
    and labels are scaled for training, so their units do not matter.

    Parameters
    ----------
    sets
        Gaussian sets for each input. There are ``sets ** inputs`` rules.
    ridge
        A price on the size of the consequents, which tames rules that few examples reach.
    seed
        Chooses a small shift of the evenly spaced first centres, which breaks any symmetry.

    Attributes
    ----------
    history
        The `Sugeno` system after each epoch. Entry 0 has the first sets, and their best rules.

    Examples
    --------
    >>> x = np.linspace(-3, 3, 50)[:, None]
    >>> model = ANFIS(sets=4).fit(x, np.sin(x))
    >>> model([np.pi / 6]).round(1), len(model.history)
    (array([0.5]), 41)
    """

    def __init__(self, sets: int = 3, *, ridge: float = 1e-6, seed: int = 0) -> None:
        self.sets, self.ridge, self.seed = sets, single("ridge", ridge), seed
        self.history: list[Sugeno] = []

    def fit(self, x: ArrayLike, y: ArrayLike, *, epochs: int = 40) -> Self:
        """Learn afresh from x, of shape (n, inputs), and labels y, of shape (n, outputs)."""
        x, y = examples(x, y)
        epochs, inputs = whole("epochs", epochs), x.shape[1]
        if self.sets**inputs > MAX_RULES:
            raise ValueError(f"{self.sets} sets on {inputs} inputs make over {MAX_RULES} rules")
        middle, span = (x.min(axis=0) + x.max(axis=0)) / 2, np.ptp(x, axis=0)
        mean, scale = y.mean(axis=0), label_scale(y)
        x, y = (x - middle) / span, (y - mean) / scale

        gap = 1 / max(self.sets - 1, 1)
        shift = np.random.default_rng(self.seed).uniform(-0.05, 0.05, (inputs, self.sets))
        centres = np.clip(np.linspace(-0.5, 0.5, self.sets) + gap * shift, -0.5, 0.5)
        system, loss = self._best_rules(centres, np.full_like(centres, gap / 2), x, y)
        trail, step = [system], _FIRST_STEP
        for _ in range(epochs):
            system, loss, step = self._epoch(system, loss, step, x, y)
            trail.append(system)
        self.history = [_in_units(system, middle, span, mean, scale) for system in trail]
        return self

    def __call__(self, x: ArrayLike) -> np.ndarray:
        """Return the outputs for x. Both have their components on the last axis."""
        if not self.history:
            raise ValueError("this ANFIS has learnt nothing yet: call fit(x, y) first")
        return self.history[-1](x)

    def _best_rules(
        self, centres: np.ndarray, widths: np.ndarray, x: np.ndarray, y: np.ndarray
    ) -> tuple[Sugeno, float]:
        """With the sets held still, the output is linear in the consequents: least squares."""
        system = Sugeno(centres, widths, np.empty(0))
        phi = (system.shares(x)[:, :, None] * _with_one(x)[:, None, :]).reshape(len(x), -1)
        price = np.sqrt(self.ridge * len(x)) * np.eye(phi.shape[1])  # extra rows that ask for θ = 0
        phi, wanted = np.vstack([phi, price]), np.pad(y, [(0, len(price)), (0, 0)])
        theta = np.linalg.lstsq(phi, wanted, rcond=None)[0]
        loss = float(np.sum((phi @ theta - wanted) ** 2) / y.size)
        return replace(system, consequents=theta.reshape(-1, x.shape[1] + 1, y.shape[1])), loss

    def _epoch(
        self, system: Sugeno, loss: float, step: float, x: np.ndarray, y: np.ndarray
    ) -> tuple[Sugeno, float, float]:
        """Step downhill. The step grows after a success, and halves until there is one."""
        by_centre, by_width = system.gradient(x, y)
        by_centre[(abs(system.centres) == 0.5) & (by_centre * system.centres < 0)] = 0  # at an end
        slope = np.array([by_centre, by_width * system.widths])  # so that widths stay positive
        length = np.linalg.norm(slope)
        for _ in range(_HALVINGS if length else 0):
            shift, stretch = -step * slope / length
            centres = np.clip(system.centres + shift, -0.5, 0.5)
            trial, trial_loss = self._best_rules(centres, system.widths * np.exp(stretch), x, y)
            if trial_loss < loss:
                return trial, trial_loss, min(1.2 * step, _LONGEST_STEP)
            step /= 2
        return system, loss, step


def _with_one(x: np.ndarray) -> np.ndarray:
    return np.concatenate([x, np.ones_like(x[..., :1])], axis=-1)


def _in_units(
    system: Sugeno, middle: np.ndarray, span: np.ndarray, mean: np.ndarray, scale: np.ndarray
) -> Sugeno:
    """Undo the scaling, so that the sets and the rules can be read."""
    slopes = system.consequents[:, :-1] * scale / span[:, None]
    constants = system.consequents[:, -1] * scale + mean - middle @ slopes
    consequents = np.concatenate([slopes, constants[:, None]], axis=1)
    centres = middle[:, None] + span[:, None] * system.centres
    return Sugeno(centres, span[:, None] * system.widths, consequents)
