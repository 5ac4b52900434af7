"""A model as a problem of formulas, if it can be traced and the trace proves true."""

import numpy as np

from ._arrays import Array
from ._model import Model, Relation
from ._problem import Problem
from ._trace import Cells, Obstacle, Recording, TooLarge, pieces, record

VERIFIED_POINTS = 6
# Sums in another order differ by rounding: a share of the value, and where terms cancel, of its spread.
VALUE_TOLERANCE = 1e-12
SPREAD_TOLERANCE = 1e-9
# A shader of more operations takes longer to compile than the CPU takes to solve, so `auto` keeps to the CPU.
MOST_FOR_SHADERS = 1000

_TOO_LARGE = (
    "the function is too large to trace: {cause}. Write its loops as operations on whole arrays, "
    'or pass jac="3-point" to use finite differences'
)


def traced(model: Model) -> Problem:
    """Raises an `Obstacle` if it cannot be had."""
    recording = Recording(len(model.box))
    own = [source.function for source in model.sources]
    try:
        results = record(recording, lambda x: [source.trace(x.copy()) for source in model.sources], own)
    except TooLarge as limit:
        raise ValueError(_TOO_LARGE.format(cause=limit)) from None
    finally:
        recording.is_open = False
    if [len(cells) for cells in results] != [source.size for source in model.sources]:
        raise Obstacle("it returns another number of values for symbols than for numbers")
    cells = np.concatenate(results)
    cuts = {piece.start for piece in pieces(cells)}
    relations = [one for one in model.relations(cuts) if _can_bind(recording, cells, one)]
    problem = _compile(model, recording, cells, relations)
    _verify(model, problem, relations)
    return problem


def _can_bind(recording: Recording, cells: Cells, relation: Relation) -> bool:
    """Formulas refuse a constraint that no variable enters, but a vector may well have such an element."""
    numbers = recording.numbers(cells[relation.columns])
    if numbers is None:
        return True
    excess = relation.sign * (numbers - relation.bound)
    if not np.all(excess == 0 if relation.is_equality else excess <= 0):
        raise ValueError(f"`{relation.name}` does not depend on the variables, and is never met")
    return False


def _compile(model: Model, recording: Recording, cells: Cells, relations: list[Relation]) -> Problem:
    box = model.box
    objectives = {
        name: {"maximize" if is_maximized else "minimize": recording.element(int(cell))}
        for (name, is_maximized), cell in zip(model.senses, cells, strict=False)
    }
    constraints = {relation.name: _formula(recording, cells, relation) for relation in relations}
    ranges = {"lower": box.lower, "upper": box.upper, "low": box.low, "high": box.high}
    try:
        problem = Problem(
            {"x": {"size": len(box), "bounds": ("lower", "upper"), "start": ("low", "high")}},
            objectives,
            parameters={**ranges, **recording.parameters},
            definitions=recording.definitions,
            constraints=constraints,
        )
    except ValueError as error:
        # The user never saw the definition that the message begins with.
        cause = str(error).splitlines()[0].split("']: ")[-1]
        if "the limit of" in cause:
            raise ValueError(_TOO_LARGE.format(cause=cause)) from None
        raise Obstacle(f"its formulas were refused ({cause})") from None
    problem._gradients = "traced"
    if len(recording.definitions) > MOST_FOR_SHADERS:
        problem._defaults = {"backend": "cpu"}
    return problem


def _formula(recording: Recording, cells: Cells, relation: Relation) -> str:
    values, is_vector = recording.operand(cells[relation.columns])
    bound, _ = recording.operand(recording.constants(relation.bound))
    if len(relation.bound) > 1 and not is_vector:
        values = f"{values} * ones({len(relation.bound)})"
    return f"{values} {'==' if relation.is_equality else '<=' if relation.sign > 0 else '>='} {bound}"


def _verify(model: Model, problem: Problem, relations: list[Relation]) -> None:
    x = model.box.sample(VERIFIED_POINTS)
    true = model.values(x)
    recorded = true.copy()
    recorded[:, :2] = problem.evaluate(x)[0]
    margin = np.zeros(true.shape[1])
    if relations:
        ends = np.cumsum([len(relation.bound) for relation in relations])
        for relation, excess in zip(relations, np.hsplit(problem.evaluate_constraints(x), ends), strict=False):
            recorded[:, relation.columns] = relation.sign * excess + relation.bound
            margin[relation.columns] = abs(relation.bound)
    if (difference := first_difference(true, recorded, margin)) is not None:
        raise Obstacle(
            f"its trace gives {difference[1]!r} where it gives {difference[0]!r}, so it has hidden state, or "
            "takes another path for symbols than for numbers"
        )


def first_difference(true: Array, other: Array, margin: Array | float = 0.0) -> tuple[float, float] | None:
    """The first pair that rounding does not explain, in tables of points by values. `margin` adds to the sizes."""
    # The median size, so that one point near a pole does not excuse the others.
    typical = np.median(np.where(np.isfinite(true), abs(true), 0), axis=0)
    spread = np.median(np.where(np.isfinite(true), abs(abs(true) - typical), 0), axis=0)
    with np.errstate(invalid="ignore"):
        is_close = abs(true - other) <= VALUE_TOLERANCE * (abs(true) + margin) + SPREAD_TOLERANCE * spread
    differs = np.where(np.isfinite(true), ~is_close, np.isfinite(other))
    return (float(true[differs][0]), float(other[differs][0])) if differs.any() else None
