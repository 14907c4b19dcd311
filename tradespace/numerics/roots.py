"""Newton's method inside a bracket, which cannot diverge."""

from tradespace.native.equations import Vector, inline


@inline
def bracketed_newton_step(bracket: Vector, too_high: bool, step: float) -> tuple[Vector, bool]:
    """The next bracket, which is an estimate and its two bounds, and whether that took the `step`
    down. It is bisected in place of a step that would leave it, or that is NaN."""
    x, low, high = bracket
    low, high = (low, x) if too_high else (x, high)
    inside = (low <= x - step) & (x - step <= high)
    return (x - step if inside else 0.5 * (low + high), low, high), inside
