"""Methods for listed graphs, made to serve an implicit task. They keep the rules that they kept before."""

from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar, cast

from instances.methods import Method
from instances.tasks.tree import Task

Rest = ParamSpec("Rest")
Result = TypeVar("Result")


def on_listed_edges(
    method: Method[Callable[Concatenate[Task, Rest], Result]],
) -> Method[Callable[Concatenate[Task, Rest], Result]]:
    def run(task: Task, /, *arguments: Rest.args, **options: Rest.kwargs) -> Result:
        return method.run(task.listed(), *arguments, **options)

    return Method(method.name, run, keeps=method.keeps, ignores=method.ignores, terms=method.terms)


def on_shortlist(
    method: Method[Callable[Concatenate[Task, Rest], Result]],
) -> Method[Callable[Concatenate[Task, Rest], Result]]:
    """The shortlist holds only some of the solutions, so this suits no bound and no proof of optimality."""

    def run(task: Task, /, *arguments: Rest.args, **options: Rest.kwargs) -> Result:
        assert task.shortlist is not None
        return method.run(cast(Task, task.shortlist), *arguments, **options)

    return Method(
        f"{method.name} on the shortlist", run, keeps=method.keeps, ignores=method.ignores, terms=method.terms
    )
