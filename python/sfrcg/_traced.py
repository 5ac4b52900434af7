"""A model as a problem of formulas, if it can be traced and the trace proves true."""

from dataclasses import replace
from typing import Any

import numpy as np

from ._model import Model, Relation, Source
from ._problem import Problem
from ._trace import Cells, Obstacle, Recording, TooLarge, pieces, record
from ._verification import Comparison

# A shader of more operations takes longer to compile than the CPU takes to solve, so `auto` keeps to the CPU.
MOST_FOR_SHADERS = 1000
# Each path costs a call, and six independent branches make this many.
MOST_PATHS = 64
# They may take this share of a limit on the calls.
PATH_SHARE = 0.1

_TOO_LARGE = (
    "the function is too large to trace: {cause}. Write its loops as operations on whole arrays, "
    'or pass jac="3-point" to use finite differences'
)


def traced(model: Model) -> tuple[Problem, Comparison]:
    """Raises an `Obstacle` if it cannot be had."""
    box = model.box
    recording = Recording(len(box))
    recording.whole = {int(recording.x[j]): (box.lower[j], box.upper[j]) for j in np.flatnonzero(box.is_whole)}
    paths = int(min(MOST_PATHS, PATH_SHARE * model.calls.limit))
    try:
        results = [record(recording, _counted(model, source), paths) for source in model.sources]
    except TooLarge as limit:
        raise ValueError(_TOO_LARGE.format(cause=limit)) from None
    finally:
        recording.is_open = False
    cells = np.concatenate(results)
    cuts = {piece.start for piece in pieces(cells)}
    # Formulas refuse a constraint that no variable enters, but a vector may well have such an element.
    relations, constants = [], []
    for relation in model.relations(cuts):
        if (numbers := recording.numbers(cells[relation.columns])) is None:
            relations.append(relation)
        else:
            constants.append((relation, relation.sign * (numbers - relation.bound)))
    problem, comparison = _compile(model, recording, cells, relations), Comparison(model, relations, constants)
    comparison.in_box(problem)
    for relation, excess in constants:
        if not np.all(excess == 0 if relation.is_equality else excess <= 0):
            raise ValueError(f"`{relation.name}` does not depend on the variables, and is never met")
    return problem, comparison


def _counted(model: Model, source: Source) -> Source:
    def trace(*arguments: Any) -> Any:
        if source.memo is not None:
            model.calls.spend(source.memo.name, 1)
        return source.trace(*arguments)

    return replace(source, trace=trace)


def _compile(model: Model, recording: Recording, cells: Cells, relations: list[Relation]) -> Problem:
    box = model.box
    objectives = {
        name: {"maximize" if is_maximized else "minimize": recording.element(int(cell))}
        for (name, is_maximized), cell in zip(model.senses, cells, strict=False)
    }
    constraints = {relation.name: _formula(recording, cells, relation) for relation in relations}
    ranges = {"lower": box.lower, "upper": box.upper, "low": box.low, "high": box.high}
    variable = {"size": len(box), "bounds": ("lower", "upper"), "start": ("low", "high")}
    if box.is_whole.any():
        variable["integer"] = box.is_whole.tolist()
    try:
        problem = Problem(
            {"x": variable},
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
