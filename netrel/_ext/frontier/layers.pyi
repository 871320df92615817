class LayerLoop:
    work: int
    most_states: int
