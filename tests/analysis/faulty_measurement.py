"""A measurement that worker processes can import."""

import os

import nordb


def measure(solution_id, records):
    if solution_id == 1:
        os._exit(1)
    return nordb.Result(solution_id=solution_id, method="test", settings={}, magnitude=1 / (solution_id - 3))
