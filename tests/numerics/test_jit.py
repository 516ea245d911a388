import gc

import numpy as np

from biblend.numerics.jit import Direct, kernel


def test_compiling_leaves_the_garbage_collector_as_it_was(monkeypatch):
    @kernel
    def double(values):
        values[0] *= 2.0

    seen, usual, values = [], gc.get_threshold(), np.ones(1)
    monkeypatch.setattr(double._cache, "load_overload", lambda *_: seen.append(gc.get_threshold()))
    monkeypatch.setattr(double._cache, "save_overload", lambda *_: None)
    direct = Direct(double)
    for _ in range(3):
        direct(values)
    assert values[0] == 8 and seen[0] > usual == gc.get_threshold()
