"""A gate that shows a test what its queries ask."""

from privlm._privacy.gate import Gate, Responder, responding_with


def watched_gate(allowance, n, depth, seed=0):
    """The gate, and a list that gains the mechanism and the exact answer of each release."""
    seen = []

    class Watcher(Responder):
        def answer(self, label, part, mechanism, exact):
            seen.append((mechanism, exact))
            return super().answer(label, part, mechanism, exact)

    with responding_with(Watcher):
        return Gate.open(allowance, n, depth, seed), seen
