"""Runs the forest, and checks that the carbon which the trees took up is all accounted for."""

import math
from pathlib import Path

import sambridge

scenario = sambridge.Scenario.load(Path(__file__).with_name("scenario.toml"))
with sambridge.Simulation(scenario, trace=False) as simulation:
    print(f"{'year':>5} {'uptake':>9} {'stored':>9} {'released':>9} {'gap':>9}")
    for year in range(25, 201, 25):
        simulation.run_until(year)
        results = simulation.report().results.values()
        uptake, stored, released = (
            sum(result.get(key, 0.0) for result in results)
            for key in ("uptake", "stored", "released")
        )
        gap = uptake - stored - released
        print(f"{year:5} {uptake:9.2f} {stored:9.2f} {released:9.2f} {gap:9.1e}")
        assert math.isclose(uptake, stored + released, rel_tol=1e-9), "carbon has been lost"
