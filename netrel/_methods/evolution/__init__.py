"""Methods that let links be born over time: `pmc` and the turnips."""
