"""The methods in which parts are born over time: `pmc`, `turnip` and `turnip-ce`."""
