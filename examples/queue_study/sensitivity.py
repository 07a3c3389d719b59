"""Which parameter decides how many jobs are lost? Sobol's indices, by SALib."""

from pathlib import Path

import pandas
import sambridge
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

paths = ["jobs.period", "queue.service", "jobs.start"]
problem = {"num_vars": 3, "names": paths, "bounds": [[0.9, 1.1], [0.5, 1.5], [0, 5]]}
cases = pandas.DataFrame(sample(problem, 32, calc_second_order=False, seed=1), columns=paths)

rows = pandas.DataFrame(sambridge.sweep(Path(__file__).with_name("scenario.toml"), cases))

indices = analyze(problem, rows["queue.loss"].to_numpy(), calc_second_order=False, seed=1)
for path, share in zip(paths, indices["ST"], strict=True):
    print(f"{path}: {share:.3f} of the variance")
