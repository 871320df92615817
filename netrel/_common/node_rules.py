"""The words that may stand for nodes. `_problem/rules.py` finds those nodes."""

NODE_RULES = CORNERS, FARTHEST = "corners", "farthest"
