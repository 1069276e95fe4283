"""Linear regression of a monthly series with gaps, under three models of its noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from wvdb.model.physics import Floats

Months = NDArray[np.int64]

NOISE_MODELS = ("ar1", "white", "lotus")
#: The share of a normal distribution within two standard deviations of its mean.
TWO_SIGMA = float(special.erf(np.sqrt(2.0)))

_LOTUS_TOLERANCE = 1e-6
_LOTUS_ITERATIONS = 200
_NEGLIGIBLE_WEIGHT = 1e-9
_ROUNDING = 1e-11


class NotFitted(Exception):
    """A series that cannot be fitted. The message is the reason that its row gives."""


@dataclass(frozen=True)
class Estimate:
    """A fitted number, its 1-sigma error and its two-sided p-value against zero."""

    value: float
    error: float
    p_value: float

    @property
    def significant(self) -> bool:
        return abs(self.value) > 2.0 * self.error


@dataclass(frozen=True)
class Fit:
    """A weighted mixture of generalised least squares fits, each with Student t errors.

    Attributes:
        weights: (member,), summing to one. `white` and `lotus` have a single member.
        member_coefficients: (member, column).
        member_errors: (member, column) standard errors.
        dof: Months less columns.
        rho: The noise's lag-one correlation.
        widened: Whether errors are scaled so that two of them span 95.45 % of the mixture.
    """

    weights: Floats
    member_coefficients: Floats
    member_errors: Floats
    dof: int
    rho: float
    widened: bool

    @property
    def coefficients(self) -> Floats:
        return self.weights @ self.member_coefficients

    def estimate(self, column: int) -> Estimate:
        """Return one coefficient with its error."""
        centres, scales = self.member_coefficients[:, column], self.member_errors[:, column]
        value = float(self.weights @ centres)
        offsets = np.stack([centres - value, value - centres])

        def share_beyond(distance: float) -> float:
            tails = special.stdtr(self.dof, (offsets - distance) / scales)
            return float(tails.sum(axis=0) @ self.weights)

        error = float(np.sqrt(self.weights @ (scales**2 + offsets[0] ** 2)))
        if self.widened:
            error *= optimize.brentq(
                lambda factor: share_beyond(2 * factor * error) - (1 - TWO_SIGMA), 0, 20, xtol=1e-7
            )
        return Estimate(value, error, min(share_beyond(abs(value)), 1.0))


def regress(
    design: Floats, values: Floats, months: Months, noise: str, errors: Floats | None = None
) -> Fit:
    """Fit values = design @ coefficients + noise of covariance s^2 e_i e_j rho^|t_i - t_j|.

    Args:
        design: (month, column), of full rank.
        values: (month,), without NaN.
        months: Rising whole month numbers t; gaps show as larger steps.
        noise: One of `NOISE_MODELS`.
        errors: The e_i. They set relative weights only, as s is fitted.
    """
    # Unit columns keep the normal equations well conditioned whatever the proxies' units.
    norms = np.linalg.norm(design, axis=0)
    relative = np.ones(len(values)) if errors is None else errors / errors.mean()
    method = {"ar1": _fit_ar1, "white": _fit_white, "lotus": _fit_lotus}[noise]
    if fits_exactly(design, values):
        method = _fit_exact
    weights, coefficients, spreads, rho = method(design / norms, values, months, relative)
    dof = design.shape[0] - design.shape[1]
    return Fit(weights, coefficients / norms, spreads / norms, dof, rho, widened=noise == "ar1")


def whiten(columns: Floats, months: Months, rhos: Floats) -> tuple[Floats, Floats]:
    """Undo AR(1) correlation across gaps: z_i -> (z_i - f z_(i-1)) / sqrt(1 - f^2), f = rho^gap.

    This is the transform of Prais and Winsten with the gaps of Savin and White. Returns
    (rho, month, column) values, and ln|C| of the correlation matrix for each rho.
    """
    gaps, which = np.unique(np.diff(months), return_inverse=True)
    carried = (rhos[:, None] ** gaps)[:, which]
    fresh = 1.0 - carried**2
    whitened = np.empty((len(rhos), *columns.shape))
    whitened[:, 0] = columns[0]
    whitened[:, 1:] = (columns[1:] - carried[..., None] * columns[:-1]) / np.sqrt(fresh)[..., None]
    return whitened, np.log(fresh).sum(axis=1)


def rho_grid(n_months: int) -> tuple[Floats, Floats]:
    """Return quadrature nodes for rho and the logarithm of their weights under a flat prior.

    The nodes are even in arcsin(rho), in which the likelihood is about 1/sqrt(n) wide.
    """
    count = max(40, int(3 * np.sqrt(n_months)))
    rhos = np.sin(np.pi * ((np.arange(count) + 0.5) / count - 0.5))
    return rhos, 0.5 * np.log(1.0 - rhos**2)


def fits_exactly(design: Floats, values: Floats) -> bool:
    """Tell whether the design leaves nothing of the values but rounding error."""
    basis = np.linalg.qr(design)[0]
    return bool(np.abs(values - basis @ (basis.T @ values)).max() <= _rounding_error(values))


def _rounding_error(values: Floats) -> float:
    return _ROUNDING * (float(np.abs(values).max()) or 1.0)


def normalised(log_weights: Floats) -> Floats:
    """Return weights that sum to one."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


_Members = tuple[Floats, Floats, Floats, float]


def _fit_ar1(design: Floats, values: Floats, months: Months, errors: Floats) -> _Members:
    """Average the fits at every rho, weighted by prior times restricted likelihood.

    ln L(rho) = -(ln|C| + ln|X' C^-1 X| + (n - p) ln RSS) / 2.
    """
    n, p = design.shape
    # Working from the least squares residual in an orthonormal basis avoids cancellation.
    basis, triangle = np.linalg.qr(design / errors[:, None])
    projection = basis.T @ (values / errors)
    residual = values / errors - basis @ projection
    rhos, log_prior = rho_grid(n)
    whitened, log_determinant = whiten(np.column_stack([basis, residual]), months, rhos)
    products = whitened.transpose(0, 2, 1) @ whitened
    normal, right = products[:, :p, :p], products[:, :p, p]
    inverse = np.linalg.inv(normal)
    shift = np.einsum("rij,rj->ri", inverse, right)
    rss = products[:, p, p] - (shift * right).sum(axis=1)
    log_likelihood = -0.5 * (log_determinant + np.linalg.slogdet(normal)[1] + (n - p) * np.log(rss))
    weights = normalised(log_prior + log_likelihood)
    kept = weights > _NEGLIGIBLE_WEIGHT
    back = np.linalg.inv(triangle)
    variances = ((back @ inverse[kept]) * back).sum(axis=2) * rss[kept, None] / (n - p)
    coefficients = (projection + shift[kept]) @ back.T
    return normalised(np.log(weights[kept])), coefficients, np.sqrt(variances), weights @ rhos


def _fit_exact(design: Floats, values: Floats, months: Months, errors: Floats) -> _Members:
    """Solve a series without noise. Its errors are those of rounding, so zero stays zero."""
    inverse = np.linalg.pinv(design)
    spreads = _rounding_error(values) * np.linalg.norm(inverse, axis=1)
    return np.ones(1), (inverse @ values)[None], spreads[None], 0.0


def _fit_at(rho: float, design: Floats, values: Floats, months: Months, errors: Floats) -> _Members:
    from statsmodels.regression.linear_model import OLS

    columns = np.column_stack([design, values]) / errors[:, None]
    whitened = whiten(columns, months, np.array([rho]))[0][0]
    result = OLS(whitened[:, -1], whitened[:, :-1], hasconst=False).fit()
    return np.ones(1), result.params[None], result.bse[None], rho


def _fit_white(design: Floats, values: Floats, months: Months, errors: Floats) -> _Members:
    """Least squares, with errors from the residual (Weigel et al. 2016, Sect. 2.3)."""
    return _fit_at(0.0, design, values, months, errors)


def _fit_lotus(design: Floats, values: Floats, months: Months, errors: Floats) -> _Members:
    """Refit until rho, by Yule-Walker from the residual with its gaps closed up, settles."""
    rho = 0.0
    for _ in range(_LOTUS_ITERATIONS):
        members = _fit_at(rho, design, values, months, errors)
        residual = values - design @ members[1][0]
        residual -= residual.mean()
        previous, rho = rho, float(np.mean(residual[1:] * residual[:-1]) / np.mean(residual**2))
        if abs(rho) >= 1.0:
            raise NotFitted(f"the residual's correlation is {rho:.2f}; use the ar1 noise model")
        if abs(rho - previous) < _LOTUS_TOLERANCE:
            return members
    raise NotFitted("the correlation did not settle; use the ar1 noise model")
