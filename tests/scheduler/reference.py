"""The same problems solved slowly on SciPy, in watts, with none of the solver's code."""

from itertools import permutations, product

import numpy as np
from scipy.optimize import linprog, minimize, minimize_scalar
from scipy.special import expit


class Bench:
    """The physics of one report, for users who all have an estimate and a linear harvester."""

    def __init__(self, report):
        self.users = len(report["gain_db"])

        def each(name, default):
            return np.broadcast_to(np.array(report.get(name, default), float), self.users)

        down = 10 ** (each("gain_db", 0) / 10)
        self.up = 10 ** (each("uplink_gain_db", report["gain_db"]) / 10)
        beacon_w = 10 ** (report.get("beacon_power_dbm", 30) / 10 - 3)
        self.noise_w = 10 ** (report.get("noise_dbm", -114) / 10 - 3)
        self.harvest_w = each("harvest_efficiency", 0.5) * beacon_w * down
        self.stored_w = each("stored_energy_j", 0) / report.get("frame_s", 1)
        self.amplifier = each("amplifier_efficiency", 0.38)
        self.circuit_w = each("circuit_power_w", 0)
        self.cap_w = 10 ** (each("max_tx_power_dbm", 100) / 10 - 3)
        self.margin = 10 ** (each("margin_db", 0) / 10)
        self.residual = each("sic_residual", 0)
        self.weight = each("weight", 1)
        self.duty = report.get("max_beacon_duty", 1)
        self.least_fraction = 0 if report.get("spare_time") == "silence" else 1 - self.duty

    def snr(self, fraction, airtime=None):
        """`fraction` is the time on air. What the beacon may not take of the rest is silence."""
        airtime = fraction if airtime is None else np.maximum(airtime, 1e-300)
        budget_w = (self.harvest_w * min(1 - fraction, self.duty) + self.stored_w) / airtime
        sent_w = np.clip(self.amplifier * (budget_w - self.circuit_w), 0, self.cap_w)
        return sent_w * self.up / self.noise_w

    def rates(self, fraction, order):
        snr, rates, order = self.snr(fraction), np.zeros(self.users), list(order)
        for place, user in enumerate(order):
            before, after = order[:place], order[place + 1 :]
            noise = 1 + snr[after].sum() + (self.residual * snr)[before].sum()
            rates[user] = fraction * np.log1p(snr[user] / noise / self.margin[user]) / np.log(2)
        return rates

    def fixed_rates(self, fraction):
        return self.rates(fraction, np.argsort(-self.snr(fraction), kind="stable"))

    def fixed_rates_on_rungs(self, fraction, thresholds_db, loads):
        """With no residue. A user below the lowest threshold is silent."""
        snr, rates, noise = self.snr(fraction), np.zeros(self.users), 1.0
        for user in np.argsort(snr):
            reached = snr[user] / noise / self.margin[user] >= 10 ** (np.array(thresholds_db) / 10)
            if reached.any():
                rates[user] = fraction * np.array(loads)[reached].max()
                noise += snr[user]
        return rates

    def fixed_sum(self, fraction):
        return self.fixed_rates(fraction).sum()

    def fixed_minimum(self, fraction):
        return (self.fixed_rates(fraction) / self.weight).min()

    def shared_minimum(self, fraction):
        """The linear programme over all N! orders."""
        orders = permutations(range(self.users))
        matrix = np.array([self.rates(fraction, order) / self.weight for order in orders]).T
        scale = matrix.max(axis=1).min()
        if scale == 0:
            return 0.0
        columns = matrix.shape[1]
        result = linprog(
            c=[0] * columns + [-1],
            A_ub=np.column_stack([-matrix / scale, np.ones(self.users)]),
            b_ub=np.zeros(self.users),
            A_eq=[[1] * columns + [0]],
            b_eq=[1],
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        return -result.fun * scale

    def subset_minimum(self, fraction):
        """The same from the capacity region's own definition: a limit on every set of users."""
        snr = self.snr(fraction)
        subsets = [np.array(s) for s in product([False, True], repeat=self.users) if any(s)]
        nats = min(np.log1p(snr[s].sum()) / self.weight[s].sum() for s in subsets)
        return fraction * nats / np.log(2)

    def tdma_rates(self, airtime):
        return airtime * np.log1p(self.snr(airtime.sum(), airtime) / self.margin) / np.log(2)

    def best_tdma(self, equal, starts=6):
        """The best of several SLSQP runs over the slots' lengths, so a value that is reachable."""
        best, count = 0.0, self.users

        def worth(airtime):
            rates = self.tdma_rates(airtime)
            return rates / self.weight if equal else np.array([rates.sum()])

        def slack(x, side):
            total = x[:count].sum()
            # Without the last limit, a step can land where nobody has power and nothing changes.
            harvested_w = self.harvest_w * min(1 - total, self.duty)
            spare_w = harvested_w + self.stored_w - self.circuit_w * x[:count]
            # A run keeps to one side of the corner at which the beacon reaches its cap.
            times = [1 - 1e-9 - total, side * (total - 1 + self.duty)]
            return [*(worth(x[:count]) - x[count]), *times, *(spare_w / self.harvest_w - 1e-4)]

        for seed, side in product(
            range(starts), [1, -1] if self.least_fraction < 1 - self.duty else [1]
        ):
            start = np.random.default_rng(seed).dirichlet(np.ones(count + 1))[:count]
            start *= self.harvest_w / (self.harvest_w + self.circuit_w / self.duty)
            airtime = minimize(
                lambda x: -x[count],
                [*start, 0.0],
                bounds=[(1e-9, 1)] * count + [(0, None)],
                constraints={"type": "ineq", "fun": slack, "args": (side,)},
                method="SLSQP",
                options={"ftol": 1e-13, "maxiter": 300},
            ).x[:count]
            if self.least_fraction - 1e-10 <= airtime.sum() < 1:
                best = max(best, worth(airtime).min())
        return best

    def best_tdma_on_rungs(self, thresholds_db, loads):
        """The best common rate: for every choice of rungs, a linear programme in the slots."""
        best, count = 0.0, self.users
        for rungs in map(list, product(range(len(loads)), repeat=count)):
            sent_w = 10 ** (np.array(thresholds_db)[rungs] / 10) * self.margin
            sent_w = sent_w * self.noise_w / self.up
            if (sent_w > self.cap_w).any():
                continue
            drawn = (sent_w / self.amplifier + self.circuit_w) / self.harvest_w
            energy = np.column_stack([np.diag(drawn) + 1, np.zeros(count)])
            capped = np.column_stack([np.diag(drawn), np.zeros(count)])
            stored = self.stored_w / self.harvest_w
            rate = np.column_stack([-np.diag(np.array(loads)[rungs]), self.weight])
            result = linprog(
                c=[0] * count + [-1],
                A_ub=np.vstack([energy, capped, rate, [1] * count + [0]]),
                b_ub=[*(1 + stored), *(self.duty + stored), *[0] * count, 1],
            )
            best = max(best, -result.fun)
        return best

    def highest(self, objective):
        """The best value over T: a fine grid, then Brent's method around its best point."""
        grid = 1 / (1 + np.exp(-np.linspace(-14, 16, 600)))
        grid = np.unique(np.maximum([*grid, max(1 - self.duty, grid[0])], self.least_fraction))
        values = [objective(fraction) for fraction in grid]
        top = int(np.argmax(values))
        around = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
        found = minimize_scalar(
            lambda t: -objective(t), bounds=around, method="bounded", options={"xatol": 1e-14}
        )
        return max(values[top], -found.fun)


def best_sinr_alone(report, airtime=None):
    """Each user's SINR after its margin, alone on air for `airtime` or the shortest slot."""
    bench, frame = Bench(report), report.get("frame_samples")
    users = bench.users
    usable, shortest = 1.0, 1e-12
    if frame:
        usable -= (report.get("pilot_samples", 0) + report.get("guard_samples", 0)) / frame
        shortest = report.get("min_slot_samples", 1) / frame
    airtime = airtime or shortest
    beacon = min(usable - max(airtime, report.get("transmit_fraction", 0)), bench.duty)
    beacon = max(beacon - (1 / frame if frame else 0), 0)  # whole samples may take one away
    received_w = 10 ** ((report["beacon_power_dbm"] + np.array(report["gain_db"])) / 10 - 3)

    def own(name, user):
        value = report.get(name)
        return value[user] if isinstance(value, list) else value

    def harvest_w(user):
        curve, power_w = own("harvester_curve", user), received_w[user]
        if own("harvested_power_w", user) is not None:
            return own("harvested_power_w", user)
        if power_w < 10 ** ((own("sensitivity_dbm", user) or -300) / 10 - 3):
            return 0.0
        if curve is None:
            return bench.harvest_w[user]
        if "input_dbm" in curve:
            inputs_w = 10 ** (np.array(curve["input_dbm"]) / 10 - 3)
            return np.interp(power_w, inputs_w, curve["output_w"], left=0)
        most_w, steepness, midpoint_w = curve.values()
        return most_w * -np.expm1(-steepness * power_w) * expit(steepness * (power_w - midpoint_w))

    energy = np.array([harvest_w(user) for user in range(users)]) * beacon + bench.stored_w
    energy -= np.array(report.get("pilot_energy_j", 0)) / report["frame_s"]
    sent_w = np.clip(bench.amplifier * (energy / airtime - bench.circuit_w), 0, bench.cap_w)
    return sent_w * bench.up / bench.noise_w / bench.margin


def random_report(seed, users, top_db=-50.0, spread_db=10.0, **settings):
    rng = np.random.default_rng(seed)
    gain_db = top_db - rng.uniform(0, spread_db, users)
    return {"gain_db": gain_db.tolist(), "weight": rng.uniform(0.5, 2, users).tolist(), **settings}
