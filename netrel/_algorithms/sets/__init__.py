"""Known failing sets and the rest, for tables and for questions that plain cuts do not decide."""
