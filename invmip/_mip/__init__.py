"""The two formulations, and the hand-over of a model to a solver."""
