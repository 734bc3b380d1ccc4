"""Figures as Markdown tables."""

import itertools


def print_table(heading, rows) -> None:
    for row in itertools.chain([heading, ["---"] * len(heading)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print(flush=True)


def against(goal_met: bool) -> str:
    return "met" if goal_met else "MISSED"
