"""Three linear plants with their control aims, and what happens to them in a run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg

from search.tuning.qp.problem import Array

Random = np.random.Generator


class Events(NamedTuple):
    """A row for each step, and a column for each state."""

    references: Array
    known: Array  # disturbances that the controller measures, and expects to last
    unknown: Array


class SoftLimit(NamedTuple):
    """|x[state]| ≤ bound. An excess s costs price·s + ½·weight·s²."""

    state: int
    bound: float
    price: float
    weight: float


@dataclass(frozen=True)
class Plant:
    """x⁺ = Fx + Gu + disturbances. A step costs ½(x − r)ᵀQ(x − r) + ½uᵀRu, for diagonal Q, R."""

    F: Array
    G: Array
    Q: Array
    R: Array
    lowest: Array  # of the inputs
    highest: Array
    noise: Array  # the standard deviation of each state's measurement
    horizon: int
    events: Callable[[Random, int], Events]
    soft: SoftLimit | None = None

    def cost(self, x: Array, reference: Array, u: Array) -> float:
        cost = (self.Q @ (x - reference) ** 2 + self.R @ u**2) / 2
        if self.soft:
            excess = max(0.0, abs(x[self.soft.state]) - self.soft.bound)
            cost += self.soft.price * excess + self.soft.weight * excess**2 / 2
        return float(cost)


def _sampled(flow: Array, inputs: Array, seconds: float) -> tuple[Array, Array]:
    n, p = inputs.shape
    step = scipy.linalg.expm(seconds * np.block([[flow, inputs], [np.zeros((p, n + p))]]))
    return step[:n, :n], step[:n, n:]


def _held(values: Array, length: int, steps: int) -> Array:
    """Every `length`-th value, held until the next."""
    return np.repeat(values[::length], length)[:steps]


def robot() -> Plant:
    """A two-wheeled balancing robot at 50 Hz. Only a push saturates its motor.

    The states are the position, the tilt and their rates, and the input is the torque in N·m.
    """
    body, wheels, height, inertia, radius, gravity = 1.2, 0.3, 0.12, 0.008, 0.04, 9.81
    masses = [[body + 1.5 * wheels, body * height], [body * height, inertia + body * height**2]]
    flow, inputs = np.eye(4, k=2), np.zeros((4, 1))
    flow[2:, 1] = np.linalg.solve(masses, [0, body * gravity * height])
    inputs[2:, 0] = np.linalg.solve(masses, [1 / radius, -1])

    def events(random: Random, steps: int) -> Events:
        references, known, unknown = np.zeros((3, steps, 4))
        references[:, 0] = _held(random.uniform(-0.1, 0.1, steps), 200, steps)
        unknown[:, 2:] = random.normal(0, [0.001, 0.005], (steps, 2))
        pushes = np.arange(0, steps, 120) + random.integers(10, 60, len(range(0, steps, 120)))
        pushes = pushes[pushes < steps]
        signs = random.choice([-1, 1], len(pushes))
        unknown[pushes, 3] += signs * random.uniform(1.2, 2.2, len(pushes))
        return Events(references, known, unknown)

    return Plant(
        *_sampled(flow, inputs, 0.02),
        Q=np.array([20, 50, 1, 0.5]),
        R=np.array([10.0]),
        lowest=np.array([-0.2]),
        highest=np.array([0.2]),
        noise=np.array([0.001, 0.002, 0.005, 0.01]),
        horizon=20,
        events=events,
    )


def building() -> Plant:
    """A house with a radiator and a heated floor, in watts, at steps of half an hour.

    The states are the temperatures of the air, the walls and the floor, in kelvin above 20 °C.
    """
    capacities = np.array([2e6, 3e7, 1e7])  # J/K
    to_outside, walls, floor = np.array([60.0, 110, 0]), 900, 500  # W/K
    within = np.array([[-walls - floor, walls, floor], [walls, -walls, 0], [floor, 0, -floor]])
    flow = (within - np.diag(to_outside)) / capacities[:, None]
    F, per_watt = _sampled(flow, np.diag(1 / capacities), 1800)

    def events(random: Random, steps: int) -> Events:
        hours = np.arange(steps) / 2 % 24
        weather = np.interp(np.arange(steps) / 96, np.arange(steps), random.normal(0, 5, steps))
        outside = -15 + weather - 4 * np.cos(2 * np.pi * (hours - 3) / 24)
        sun = np.maximum(0, np.sin(np.pi * (hours - 6) / 12))
        gains = sun * _held(random.uniform(0, 1500, steps), 48, steps)
        gains += random.normal(0, 100, steps) - 2000 * (random.random(steps) < 0.01)  # airing
        wanted = np.where((hours >= 6) & (hours < 22), 1.0, -1.5)
        known = np.outer(outside, per_watt @ to_outside)
        return Events(np.outer(wanted, np.ones(3)), known, np.outer(gains, per_watt[:, 0]))

    return Plant(
        F,
        per_watt[:, [0, 2]],
        Q=np.array([1.0, 0, 0]),
        R=np.array([1e-7, 5e-8]),
        lowest=np.zeros(2),
        highest=np.array([2500.0, 3000]),
        noise=np.full(3, 0.05),
        horizon=16,
        events=events,
        soft=SoftLimit(state=0, bound=1.5, price=2, weight=10),
    )


def car() -> Plant:
    """A car that changes lanes at 25 m/s in a gusty side wind, at 20 Hz, with a limited yaw rate.

    The states are the offset, the side speed, the heading, the yaw rate and the steering angle.
    The input is the rate of steering in rad/s.
    """
    mass, inertia, front, rear, grip, speed = 1500, 2600, 1.2, 1.5, 9e4, 25
    front_force = grip * np.array([0, -1 / speed, 0, -front / speed, 1])
    rear_force = grip * np.array([0, -1 / speed, 0, rear / speed, 0])
    flow = np.array(
        [
            [0, 1, speed, 0, 0],
            (front_force + rear_force) / mass - [0, 0, 0, speed, 0],
            [0, 0, 0, 1, 0],
            (front * front_force - rear * rear_force) / inertia,
            np.zeros(5),
        ]
    )

    def events(random: Random, steps: int) -> Events:
        references, known, unknown = np.zeros((3, steps, 5))
        lanes = np.cumsum(random.choice([-3.5, 0, 3.5], steps // 80 + 1)) % 7
        references[:, 0] = np.repeat(lanes, 80)[:steps]
        gusts = _held(random.normal(0, 0.02, steps), 30, steps)
        unknown[:, 1] = gusts + random.normal(0, 0.005, steps)
        return Events(references, known, unknown)

    return Plant(
        *_sampled(flow, np.eye(5)[:, 4:], 0.05),
        Q=np.array([1, 0.1, 100, 1, 1]),
        R=np.array([10.0]),
        lowest=np.array([-0.2]),
        highest=np.array([0.2]),
        noise=np.array([0.02, 0.02, 0.001, 0.002, 0.0005]),
        horizon=15,
        events=events,
        soft=SoftLimit(state=3, bound=0.12, price=100, weight=1000),
    )


PLANTS = {plant.__name__: plant for plant in (robot, building, car)}
