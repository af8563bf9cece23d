"""Synthetic studies that between them hold every kind of part, gate, prior and evidence."""

import numpy as np
import preliz as pz

import relbayes as rb
from relbayes.priors import Beta, BLife, Gamma, LogNormal, Mixture, Normal, Truncated, Uniform


def every_kind():
    valve = rb.PassFail("valve", aging="logit", intercept=Normal(4, 0.5), slope=Normal(-0.05, 0.01))
    seal = rb.Lifetime("seal", shape=Gamma(20, 10), scale=LogNormal(4, 0.3))
    pump = rb.Lifetime("pump", "exponential", rate=Gamma(4, 400))
    cell = rb.Degradation(
        "cell",
        initial=Normal(100, 2),
        threshold=40,
        log_rate_mean=Normal(0, 0.3),
        log_rate_sd=LogNormal(-1.2, 0.2),
        noise=LogNormal(0.5, 0.2),
    )
    spring = rb.Variables("spring", lower=5, mean=Normal(10, 0.5), sd=LogNormal(0, 0.2), slope=Normal(-0.03, 0.005))
    power, wear = rb.parallel("power", cell, cell.copy("spare")), rb.series("wear", seal, pump)
    unit, age = np.repeat(np.arange(6), 4), np.tile([0, 5, 10, 20], 6)
    path = {"threshold": 10, "margin": Gamma(400, 10), "noise": LogNormal(0, 0.2)}
    plan = {
        "valve": rb.Trials(30, 0, [0, 10, 20, 30]),
        "seal": [rb.Lives(np.full(12, 70), False), rb.Lives(lower=[0, 30, 50, 70], upper=[30, 50, 70, None], count=3)],
        "pump": rb.Counts(0, [200, 300]),
        "cell": rb.Readings(unit, age, 100 - age),
        "spring": rb.Measurements(np.full(15, 10), np.linspace(0, 40, 15)),
        "power": rb.Readings(unit, age, 50 - age / 2, **path),
        "wear": rb.Lives([30] + [60] * 11, [True] + [False] * 11, cause=["seal"] + [None] * 11, entry=[0, 5] * 6),
        "system": [
            rb.Trials(15, 0, [10, 30]),
            rb.Lives(np.full(8, 50), False),
            rb.Demands({"system": [False], "valve": [False], "wear": [None]}, count=15, age=20),
        ],
    }
    study = rb.Study(rb.series("system", valve, wear, power, spring), plan, time_unit="years")
    return rb.simulate(study, seed=0)


def every_spelling():
    """It is for files, and so has odd names."""
    pool, shape = rb.Pool("lots", "beta", alpha=Gamma(20, 1), beta=1.5), rb.Shared("shape", pz.LogLogistic(2, 8))
    lots = [rb.PassFail(f"lot/{n}", pool) for n in (1, 2)]
    heat = rb.Arrhenius("celsius", unit="celsius", activation_energy=pz.Normal(0.7, 0.1), reference=60)
    site = rb.Category("site", ["land", "sea"], effect={"sea": Normal(-0.5, 0.2)})
    motor = rb.Lifetime("<b>motor</b>", shape=shape, scale=BLife(LogNormal(4, 0.5)), covariates=[heat, site])
    belt = rb.Lifetime("=belt $1 $2", "loglogistic", shape=shape)
    gauge = rb.Variables("gauge \u00b5", lower=0.1, upper=7.3, family="lognormal", slope="default")
    fuse = rb.PassFail("fuse.a", unreliability=Truncated(LogNormal(-5, 1), upper=1))
    trains = rb.common_cause(
        "flood", rb.PassFail("train", Mixture([Beta(30, 1), Beta(5, 1)])), ["A", "B"], beta=Beta(1, 9)
    )
    cells = rb.summed_output(
        "cells",
        n=2,
        works=rb.PassFail("cell", 0.99),
        output=rb.Variables("charge", lower=3, mean=Normal(4, 0.1), sd=0.3),
    )
    film = rb.Degradation("film", "up", threshold_fraction=Uniform(1.5, 2), scale="log", power="default")
    gates = [
        rb.k_of_n("two", 2, *lots, fuse),
        rb.vote_gate("vote", 2, motor, motor.copy("spare"), belt),
        rb.paths("routes", [[trains[0], fuse], [trains[1]]]),
        rb.table_gate("table", [cells, fuse], {"11": Beta(50, 1), "10": 0.5, "01": 0.4, "00": 0}),
        rb.and_gate("and", gauge, rb.xor_gate("xor", film, rb.not_gate("not", fuse))),
    ]
    unit, age = np.repeat(["x", "y", "z"], 3), np.tile([0, 4, 8], 3)
    evidence = {
        "lot/1": rb.Trials(40, 1, weight=0.5),
        rb.series("assembly", *lots): rb.Trials(25, 2),
        motor: rb.Lives([20, 31, 60, 12], [1, 1, 0, 1], conditions={"celsius": [90, 90, 70, 110], "site": "sea"}),
        belt: rb.Lives(lower=[0, 20, 45.5], upper=[20, 40, np.inf], count=[1, 3, 9]),
        gauge: rb.Measurements([1.1, 0.9, 1.4, 1.2, 1.6, 1.3], [0, 0, 5, 5, 9, 9]),
        film: rb.Readings(unit, age, [10.1, 10.9, 12.1, 9.9, 10.7, 11.4, 10.0, 11.3, 12.6]),
        "routes": rb.Demands({"routes": [0, 1], "A": [None, 1]}, count=[30, 1]),
    }
    belief = rb.Belief("two", Beta(40, 1), weight=0.3)
    requirement = rb.Requirement(0.7, t=5, confidence=0.8, conditions={"celsius": 80})
    study = rb.Study(rb.or_gate("top", *gates), evidence, [belief], "years", requirement=requirement)
    return study.with_priors({"cell.reliability": Beta(99, 1)})


def ageing_tests():
    """Each option of the parts that age, in a mission."""
    unit, age = np.repeat(np.arange(4), 3), np.tile([0, 5, 15], 4)

    def heat():
        return rb.Arrhenius("celsius", unit="celsius", activation_energy=Normal(0.3, 0.05), reference=40)

    def path(name, rate, **options):
        rates = {"log_rate_mean": Normal(rate, 0.2), "log_rate_sd": LogNormal(-1.2, 0.2)}
        part = rb.Degradation(name, "up", initial=0, threshold=30, noise=LogNormal(-0.5, 0.2), **rates, **options)
        return part, rb.Readings(unit, age, age, conditions={"celsius": 40 + 20 * (unit % 2)})

    chip = rb.Lifetime("chip", shape=LogNormal(0, 0.2), scale=LogNormal(2, 0.3), defective=Beta(4, 30))
    level = {"mean": Normal(10, 0.3), "sd": LogNormal(0, 0.2), "slope": Normal(-0.5, 0.05)}
    bond = rb.Variables("bond", lower=6, **level, power=LogNormal(-0.7, 0.1), covariates=heat())
    valve = rb.PassFail("valve", Beta(60, 1))
    plan = dict(
        [
            path("laser", 0, diffusion=LogNormal(-0.5, 0.2), covariates=heat()),
            path("gauge", 0, initial_sd=LogNormal(0.5, 0.2), covariates=heat()),
            path("film", -3, asymptote=LogNormal(3.6, 0.1), asymptote_sd=LogNormal(-1.7, 0.2), covariates=heat()),
        ]
    )
    laser, *others = plan
    top = rb.series("system", rb.used("lit", laser, time=0.8), *others, chip, bond, rb.used("cycled", valve, demands=3))
    plan |= {
        chip: rb.Lives(30, False, 60),
        bond: rb.Measurements(np.full(12, 9), age, conditions={"celsius": 40 + 20 * (unit % 2)}),
        valve: rb.Trials(40, 0),
        top: rb.Trials(20, 0, 15, conditions={"celsius": 40}),
    }
    return rb.simulate(rb.Study(top, plan), seed=0)
