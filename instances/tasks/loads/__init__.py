"""The tree with loads as a task, and what its searches and its bounds share."""

from instances.tasks.loads.task import LoadTask, load_task

__all__ = ["LoadTask", "load_task"]
