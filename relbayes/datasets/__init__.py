"""Worked examples, each as a ready `Study`."""

from relbayes.datasets._three_component import three_component, three_component_data

__all__ = ["three_component", "three_component_data"]
