"""The loss of one state, and what each part's failure would add to it."""
