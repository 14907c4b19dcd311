"""Newton's method safeguarded by bisection, so that it cannot diverge."""

from tradespace.native.equations import Vector, inline


@inline
def bracketed_newton_step(bracket: Vector, too_high: bool, step: float) -> tuple[Vector, bool]:
    """Shrink a bracket (estimate, low, high), and subtract the Newton `step` from the estimate.

    `too_high` says that the estimate is above the root. If the step is NaN or would leave the
    bracket, the new estimate is the midpoint. The second result is true if the step was taken.
    """
    x, low, high = bracket
    low, high = (low, x) if too_high else (x, high)
    inside = (low <= x - step) & (x - step <= high)
    return (x - step if inside else 0.5 * (low + high), low, high), inside
