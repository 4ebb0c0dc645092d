"""The shape of each problem's data. It imports no solver: `pdla_learn.registry` has those."""
