"""A rock mass from its intact rock and Geological Strength Index."""

import numpy as np

from .ranges import Values, require, require_positive


def _check(gsi: Values, disturbance: Values) -> None:
    require(np.abs(gsi - 50) <= 50, "gsi", gsi, "from 0 to 100")
    require(np.abs(disturbance - 0.5) <= 0.5, "disturbance", disturbance, "from 0 to 1")


def hoek_brown_constants(
    *, gsi: Values, mi: Values, disturbance: Values = 0.0
) -> tuple[Values, Values, Values]:
    """Compute the constants of the generalised Hoek-Brown criterion (2002 edition).

    Args:
        gsi: The Geological Strength Index, from 0 to 100.
        mi: The constant of the intact rock.
        disturbance: The factor D, from 0 for undisturbed rock to 1.

    Returns:
        The three constants mb, s and a.

    Example:
        >>> import numpy as np
        >>> import fsdfem as fs
        >>> print(np.round(fs.formulas.hoek_brown_constants(gsi=50, mi=10), 4))
        [1.6768 0.0039 0.5057]
    """
    _check(gsi, disturbance)
    require_positive(mi=mi)
    mb = mi * np.exp((gsi - 100) / (28 - 14 * disturbance))
    s = np.exp((gsi - 100) / (9 - 3 * disturbance))
    return mb, s, 0.5 + (np.exp(-gsi / 15) - np.exp(-20 / 3)) / 6


def rock_mass_modulus(*, intact_modulus: Values, gsi: Values, disturbance: Values = 0.0) -> Values:
    """Compute the modulus of a rock mass, after Hoek and Diederichs (2006).

    Args:
        intact_modulus: Young's modulus of the intact rock.
        gsi: The Geological Strength Index, from 0 to 100.
        disturbance: The factor D, from 0 for undisturbed rock to 1.

    Returns:
        The modulus, in the unit of `intact_modulus`.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.formulas.rock_mass_modulus(intact_modulus=50, gsi=60):.1f}")
        26.0
    """
    _check(gsi, disturbance)
    require_positive(intact_modulus=intact_modulus)
    sigmoid = 1 / (1 + np.exp((60 + 15 * disturbance - gsi) / 11))
    return intact_modulus * (0.02 + (1 - disturbance / 2) * sigmoid)
