"""The paper's eight algorithms, line by line, with an ODE integrator for "increase continuously".

It shares no code with the engine. Boxes are 1. An LP's request is a row, and an SDP's is a matrix.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import eigh

EPS = 1e-9


class Paper:
    def __init__(self, c, advice, lam, boxed, matrices=None):
        self.c, self.advice, self.lam, self.boxed, self.matrices = c, advice, lam, boxed, matrices
        self.x, self.alpha, self.phases = np.zeros(len(c)), None, []

    def start_phase(self, alpha):
        self.alpha, self.xr = alpha, np.minimum(self.advice, alpha / (2 * len(self.c) * self.c))
        self.tight = np.zeros(len(self.c), dtype=bool)
        self.phases.append({"alpha": alpha, "y": {}, "Y": 0, "z": np.zeros(len(self.c))})

    def arrive(self, i, request):
        """The phase scheme."""
        if self.alpha is None and self.matrices is None:
            self.start_phase((self.c[request > 0] / request[request > 0]).min())
        elif self.alpha is None:
            self.start_phase((self.c * np.trace(request) / np.trace(self.matrices, axis1=1, axis2=2)).min())
        while True:
            (self.lp_round if self.matrices is None else self.sdp_round)(i, request)
            self.x = np.maximum(self.x, self.xr)
            if not self.spent():
                return
            self.start_phase(2 * self.alpha)

    def spent(self):
        return self.c @ self.xr >= self.alpha * (1 - EPS)

    def lp_round(self, i, a):
        while a @ self.xr < 1 - EPS and not self.spent():  # "Go to line 2" comes back here.
            y = self.phases[-1]["y"]
            y[i] = y.get(i, 0) + self.increase(a, 1.0, a @ self.advice >= 1 - EPS)

    def sdp_round(self, _, b):
        feasible = np.linalg.eigvalsh(np.tensordot(self.advice, self.matrices, 1) - b)[0] >= -EPS
        while not self.spent() and (v := self.violated(b)) is not None:
            delta = self.increase(self.matrices @ v @ v, v @ b @ v, feasible)
            self.phases[-1]["Y"] += delta * np.outer(v, v)

    def violated(self, b):
        """With boxes, the V that attains the sparsity s, if that one is violated."""
        slack, floor = np.tensordot(self.xr, self.matrices, 1) - b, -5e-8 * np.linalg.norm(b, 2)
        values, vectors = eigh(slack)
        if self.boxed and values[0] < floor:
            full = self.xr >= 1 - EPS
            v = eigh(b - self.matrices[full].sum(axis=0), self.matrices[~full].sum(axis=0))[1][:, -1]
            if v @ slack @ v < floor * (v @ v):
                return v / np.linalg.norm(v)
        return vectors[:, 0] if values[0] < floor else None

    def increase(self, a, b, advised):
        """The inner loop, until it ends or breaks. Returns how far the dual variable rose."""
        self.tight |= self.boxed & (self.xr >= 1 - EPS)
        free, under = ~self.tight, ~self.tight & (self.xr < self.advice - EPS)
        left, lam = b - a[self.tight].sum(), self.lam if advised else 1.0
        pull = self.advice * under / (a @ (self.advice * under)) if a @ (self.advice * under) > 0 else 0.0
        d = (lam / a[free].sum() + (1 - lam) * pull) * left
        ends = [
            lambda _, x: a[free] @ x[free] - 2 * left,
            lambda _, x: self.c @ x - self.alpha,
            *(lambda _, x, j=j: x[j] - self.advice[j] for j in np.flatnonzero(under)),
            *(lambda _, x, j=j: x[j] - 1 for j in np.flatnonzero(free & self.boxed)),
        ]
        for end in ends:
            end.terminal = True
        path = solve_ivp(
            lambda _, x: free * a / self.c * (x + d),
            (0, 1e6),
            self.xr,
            "DOP853",
            events=ends,
            rtol=1e-12,
            atol=1e-14,
        )
        self.xr = path.y[:, -1]
        self.phases[-1]["z"] += self.tight * a * path.t[-1]
        return path.t[-1]
