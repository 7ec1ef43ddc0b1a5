"""What a medium adds to a plan: each link's loading, and the path drop at each node."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from instances.account import Account
from instances.arrays import Floats
from instances.documents import finite_or_none
from instances.plan import Gauge, Line, Part
from instances.rules.equipment import Equipment
from instances.rules.submission import Submission


class LoadFlow(Part):
    def __init__(self, equipment: Equipment) -> None:
        self.equipment = equipment
        self.medium = equipment.physics.medium

    def _path_drops(self, submission: Submission) -> Floats:
        """By node. It is infinite beyond a link whose cable is not known."""
        return submission.tree.along(np.nan_to_num(submission.drops, nan=np.inf))

    def link_fields(self, submission: Submission) -> dict[str, Sequence[Any]]:
        equipment = self.equipment
        fields = equipment.fields(submission)
        fields[self.medium.drop_name] = self._path_drops(submission)[submission.tree.far_ends()]
        columns: dict[str, Sequence[Any]] = {name: _cells(values) for name, values in fields.items()}
        if equipment.old:
            old = equipment.old_of(submission.design.edges).tolist()
            columns["existing_cable"] = [None if number < 0 else equipment.old[number].name for number in old]
        return columns

    def point_fields(self, submission: Submission) -> dict[str, Mapping[int, Any]]:
        """A point's loading is that of the link that feeds it."""
        members = submission.design.nodes
        drops = dict(zip(members.tolist(), _cells(self._path_drops(submission)[members])))
        loading = _cells(self.equipment.fields(submission)["loading"])
        return {"loading": dict(zip(submission.tree.far_ends().tolist(), loading)), self.medium.drop_name: drops}

    def gauges(self) -> dict[str, Gauge]:
        name = self.medium.drop_name
        drop = Gauge(name, name.replace("_", " "), *self.medium.drop_unit, self.medium.max_drop)
        return {"loading": Gauge("loading", "loading", "%", 100, 1.0), "drop": drop}

    def lines(self, submission: Submission, account: Account) -> list[Line]:
        nodes = submission.nodes
        lines: list[Line] = []
        members = submission.design.nodes
        drops = self._path_drops(submission)[members]
        if len(members) and np.isfinite(drops).all():
            limit = (
                "" if self.medium.max_drop is None else f", of {self.medium.drop_words(self.medium.max_drop)} allowed"
            )
            drop = f"{self.medium.drop_name.replace('_', ' ')} of {self.medium.drop_words(drops.max())}"
            lines.append(("worst node", f"{nodes.labels[members[np.argmax(drops)]]} has a {drop}{limit}"))
        loading = self.equipment.fields(submission)["loading"]
        if np.isfinite(loading).any():
            one, other = nodes.named(submission.design.edges[np.nanargmax(loading)])
            lines.append(("loading", f"the most loaded link, from {one} to {other}, is at {np.nanmax(loading):.1%}"))
        return lines


def _cells(values: Floats) -> list[float | None]:
    return list(map(finite_or_none, values.tolist()))
