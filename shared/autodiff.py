"""Forward-mode automatic differentiation: values that carry their exact first and second derivatives."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, Ints, pick


def outer(left: Floats, right: Floats) -> Floats:
    """The outer product of two gradients, row by row."""
    return left[:, None] * right[None, :]


def diagonal(matrices: Floats) -> Floats:
    """The diagonals (k, n) of n matrices (k, k, n)."""
    return np.asarray(np.einsum("iin->in", matrices))


@dataclass(slots=True)
class Jet:
    """n values (n,), with their gradients (k, n) and Hessians (k, k, n) in k parameters.

    Derivatives that are the same for all n may have length 1 on any axis.
    """

    value: Floats
    gradient: Floats
    hessian: Floats

    __array_ufunc__ = None  # Makes `array * jet` call the jet's own method.

    @classmethod
    def variables(cls, point: Floats) -> list["Jet"]:
        """The k parameters themselves, at a `point` of shape (k, n)."""
        unit, flat = np.eye(len(point))[:, :, None], np.zeros((1, 1, 1))
        return [cls(value, gradient, flat) for value, gradient in zip(point, unit)]

    @classmethod
    def constant(cls, value: Floats) -> "Jet":
        return cls(value, np.zeros((1, 1)), np.zeros((1, 1, 1)))

    @classmethod
    def zeros(cls, parameters: int, size: int) -> "Jet":
        return cls(np.zeros(size), np.zeros((parameters, size)), np.zeros((parameters, parameters, size)))

    def __add__(self, other: "Jet | Floats | float") -> "Jet":
        if isinstance(other, Jet):
            return Jet(self.value + other.value, self.gradient + other.gradient, self.hessian + other.hessian)
        return Jet(self.value + other, self.gradient, self.hessian)

    def __neg__(self) -> "Jet":
        return Jet(-self.value, -self.gradient, -self.hessian)

    def __sub__(self, other: "Jet | Floats | float") -> "Jet":
        if isinstance(other, Jet):
            return Jet(self.value - other.value, self.gradient - other.gradient, self.hessian - other.hessian)
        return self + -other

    def __mul__(self, other: "Jet | Floats | float") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value * other, self.gradient * other, self.hessian * other)
        cross = outer(self.gradient, other.gradient)
        return Jet(
            self.value * other.value,
            self.gradient * other.value + other.gradient * self.value,
            self.hessian * other.value + other.hessian * self.value + cross + cross.swapaxes(0, 1),
        )

    def __getitem__(self, rows: Ints) -> "Jet":
        """Some rows of a jet whose derivatives have their full shape."""
        return Jet(self.value[rows], pick(self.gradient, rows), pick(self.hessian, rows))

    def __setitem__(self, rows: Ints, other: "Jet") -> None:
        self.value[rows] = other.value
        self.gradient[:, rows] = other.gradient
        self.hessian[:, :, rows] = other.hessian

    def chain(self, value: Floats, slope: Floats, curvature: Floats) -> "Jet":
        """Apply the chain rule: f(self), given f, f′ and f″ at this jet's values."""
        hessian = outer(self.gradient, self.gradient * curvature) + self.hessian * slope
        return Jet(value, self.gradient * slope, hessian)

    def exp(self) -> "Jet":
        value = np.exp(self.value)
        return self.chain(value, value, value)

    def log(self) -> "Jet":
        slope = 1 / self.value
        return self.chain(np.log(self.value), slope, -slope * slope)

    def logistic(self) -> "Jet":
        """1 / (1 + e^−x), which maps any number into (0, 1)."""
        share, rest = 1 / (1 + np.exp(-self.value)), 1 / (1 + np.exp(self.value))
        return self.chain(share, share * rest, share * rest * (rest - share))

    def softplus(self) -> "Jet":
        """ln(1 + e^x)."""
        share = 1 / (1 + np.exp(-self.value))
        return self.chain(np.logaddexp(0, self.value), share, share / (1 + np.exp(self.value)))

    def log_complement(self) -> "Jet":
        """ln(1 − e^x) for x < 0."""
        x = self.value
        slope = -1 / np.expm1(-x)
        value = np.where(x < -1, np.log1p(-np.exp(x)), np.log(-np.expm1(x)))
        return self.chain(value, slope, slope * (1 - slope))

    def log_failed(self) -> "Jet":
        """ln(1 − e^−H), from ln H."""
        hazard = np.exp(np.clip(self.value, -200, 6.5))
        slope = hazard / np.expm1(hazard)
        value = np.where(hazard < 1e-20, self.value, np.log(-np.expm1(-hazard)))
        return self.chain(value, slope, slope * (1 - hazard - slope))

    def where(self, mask: Bools, other: "Jet") -> "Jet":
        """This jet where `mask` holds, and `other` elsewhere."""
        return Jet(
            np.where(mask, self.value, other.value),
            np.where(mask, self.gradient, other.gradient),
            np.where(mask, self.hessian, other.hessian),
        )


def chain_two(
    first: Jet, second: Jet, value: Floats, slopes: tuple[Floats, Floats], curvatures: tuple[Floats, ...]
) -> Jet:
    """f(first, second), given f, its two slopes, and its second derivatives f₁₁, f₁₂ and f₂₂."""
    one, two = first.gradient, second.gradient
    hessian = outer(one, one * curvatures[0] + two * curvatures[1])
    hessian = hessian + outer(two, one * curvatures[1] + two * curvatures[2])
    hessian = hessian + first.hessian * slopes[0] + second.hessian * slopes[1]
    return Jet(value, one * slopes[0] + two * slopes[1], hessian)
