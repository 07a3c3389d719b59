"""Runs the district, and checks that all energy in the fuel is accounted for."""

import math
import sys
from pathlib import Path

import sambridge

MWH = 3.6e9

scenario = sambridge.Scenario.load(Path(__file__).with_name("scenario.toml"))
if len(sys.argv) > 1:
    scenario.set("hosts.cpp.command", [sys.argv[1]])
with sambridge.Simulation(scenario, trace=False, jobs=2) as simulation:
    print(f"{'MWh until':10} {'fuel':>8} {'plant':>8} {'walls':>8} {'stored':>8} {'gap':>8}")
    for day in range(1, 8):
        simulation.run_until(f"{day} d")
        houses = simulation.report().results
        plant = houses.pop("plant")
        walls, stored = (
            sum(it[key] for it in houses.values()) / MWH for key in ("lost_J", "stored_J")
        )
        fuel, lost = plant["fuel_MWh"], plant["lost_MWh"]
        gap = fuel - lost - walls - stored
        figures = f"{fuel:8.2f} {lost:8.2f} {walls:8.2f} {stored:8.2f} {gap:8.0e}"
        print(simulation.date.date(), figures)
        assert math.isclose(fuel, lost + walls + stored, rel_tol=1e-9), "energy has been lost"
