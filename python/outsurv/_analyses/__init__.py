"""The verbs that can call on a model: the comparisons, and `couple`."""
